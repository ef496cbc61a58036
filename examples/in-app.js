// A worker inside an app, and a job that is added in the app's own transaction.
// Run it with: DATABASE_URL=postgres://... node examples/in-app.js EMAIL
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { defineApp, QueuedJob, z } from 'nightshift';
import { createWorker } from 'nightshift/worker';

const [email = 'ada@example.org'] = process.argv.slice(2);
const db = drizzle(process.env.DATABASE_URL ?? '');
const users = pgTable('users', { email: text().primaryKey() });
await db.execute('CREATE TABLE IF NOT EXISTS users (email text PRIMARY KEY)');

const welcome = new QueuedJob('mail:welcome', { args: z.object({ email: z.email() }) });
const mail = defineApp({
  id: 'mail',
  register: (app) => app.job(welcome, ({ args }) => console.log(`Welcome, ${args.email}`)),
});

const { jobs, stop } = await createWorker({ apps: [mail] }); // runs in this process
process.once('SIGTERM', () => stop()); // lets running jobs finish

await db.transaction(async (tx) => {
  await tx.insert(users).values({ email });
  await jobs.add(welcome, { email }, { tx }); // exists only if the user does
  await jobs.add(welcome, { email }, { tx }); // merges with that job, which has not started
  await jobs.add(welcome, { email }, { tx, merge: false }); // a job of its own
  await jobs.add(welcome, { email }, { tx, key: email }); // at most one job with this key
});

// An app would go on to serve its requests. This one ends once its jobs have.
for (const { id } of await jobs.list({ type: welcome })) await jobs.wait(id);
await Promise.all([stop(), db.$client.end()]);
