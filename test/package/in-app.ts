// The same as sample.ts, for what an app builds around its jobs and for the libraries that it uses.
import { drizzle } from 'drizzle-orm/node-postgres';
import { drizzle as drizzleOnPostgresJs } from 'drizzle-orm/postgres-js';
import knex from 'knex';
import type { Kysely } from 'kysely';
import { defineApp, QueuedJob, z } from 'nightshift';
import { createClient } from 'nightshift/client';
import { createWorker } from 'nightshift/worker';
import { pino } from 'pino';
import postgres from 'postgres';

declare function typeOf<Actual>(value: Actual): {
  is<Expected>(
    ...proof: [Actual, Expected] extends [Expected, Actual]
      ? 0 extends 1 & Actual
        ? [never]
        : []
      : [never]
  ): void;
};

const args = z.object({ card: z.string() });
const result = z.object({ state: z.enum(['paid', 'refused']), at: z.coerce.date<string>() });
const charge = new QueuedJob('charge', { args, result, sensitive: ['card'] });
const plain = new QueuedJob('plain');

// @ts-expect-error -- `sensitive` names no argument
new QueuedJob('a', { args, sensitive: ['token'] });
new QueuedJob('a', { args, version: 2, upgrade: ({ number }) => ({ card: String(number) }) });

const app = defineApp({
  id: 'a',
  register(it) {
    it.use(async ({ type, meta }, next) => [type.length, meta.user, await next()]);
    it.job(charge, () => ({ state: 'paid', at: '' }));
    it.job(charge, async ({ snooze, attempt }) =>
      attempt > 1 ? { state: 'paid', at: await Promise.resolve('') } : snooze('1m'),
    );
    it.job(charge, ({ transaction }) => transaction(() => ({ state: 'paid' as const, at: '' })));
    // @ts-expect-error -- not a result of this job
    it.job(charge, () => Promise.resolve({ state: 'lost', at: '' }));
    it.job(charge, ({ completeIn }) =>
      drizzle('').transaction(async (tx) => {
        await completeIn(tx, { state: 'paid', at: '' });
        // @ts-expect-error -- not a result of this job
        await completeIn(tx, 7);
        // @ts-expect-error -- no result
        await completeIn(tx);
      }),
    );
    it.onFailed(charge, ({ job }) => typeOf([job.args.card, job.error.message]).is<string[]>());
  },
});

await createWorker({ apps: [app, './other.js'], logger: pino() });
const jobs = await createClient({ logger: console, meta: () => ({ user: 7 }) });
typeOf((await jobs.call(charge, { card: '' }, { timeout: '1m' })).at).is<Date>();
// @ts-expect-error -- a call cannot be in a transaction
await jobs.call(plain, {}, { tx: postgres() });
for await (const job of jobs.watch('1')) typeOf(job.progress?.done).is<number | undefined>();

await jobs.addBatch([
  { job: charge, args: { card: '' }, key: 'a' },
  { job: plain },
  { job: 'named' },
]);
await jobs.addBatch(['a', 'b'].map((card) => ({ job: charge, args: { card } })));
// @ts-expect-error -- the arguments of another job
await jobs.addBatch([{ job: plain }, { job: charge, args: { card: 7 } }]);
// @ts-expect-error -- no arguments
await jobs.addBatch([{ job: charge }]);

declare const kysely: Kysely<{ users: { id: number } }>;
await drizzle('').transaction((tx) => jobs.add(plain, {}, { tx }));
await drizzleOnPostgresJs('').transaction((tx) => jobs.add(plain, {}, { tx }));
await kysely.transaction().execute((tx) => jobs.add(plain, {}, { tx }));
await knex({}).transaction((tx) => jobs.add(plain, {}, { tx }));
await postgres().begin((tx) => jobs.add(plain, {}, { tx }));
// @ts-expect-error -- no transaction
await jobs.add(plain, {}, { tx: {} });
