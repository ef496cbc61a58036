// Runs the billing example's worker, and calls, batches and watches its jobs.
// Run it with: DATABASE_URL=postgres://... NIGHTSHIFT_SECRET=... npx tsx examples/billing/run.ts
import { AsyncLocalStorage } from 'node:async_hooks';
import { createClient } from 'nightshift/client';
import { createWorker } from 'nightshift/worker';
import { pino } from 'pino';
import billing, { db } from './app.js';
import { charge, sendInvoice } from './jobs.js';

await db.execute('CREATE TABLE IF NOT EXISTS invoices ("order" int, cents int)');
const logger = pino(pino.destination(2));
const requestIds = new AsyncLocalStorage<string>();

const worker = await createWorker({ apps: [billing], concurrency: 20, logger });
const jobs = await createClient({ meta: () => ({ requestId: requestIds.getStore() }) });

await requestIds.run('request-1', async () => {
  const { receipt } = await jobs.call(
    charge,
    { order: 17, card: '4242424242424242' },
    { timeout: '30s' },
  );
  console.log(`Paid, with the receipt ${receipt}`);

  const added = await jobs.addBatch([
    { job: sendInvoice, args: { order: 17, cents: 1250 }, key: 'order-17' },
    { job: charge, args: { order: 18, card: '4000000000000002' }, priority: 1 },
  ]);

  for (const { id } of added) {
    for await (const job of jobs.watch(id)) logger.info({ id, progress: job.progress }, job.state);
  }
});

for (const { id } of await jobs.list({ type: 'billing:charge/on-failed/billing' }))
  await jobs.wait(id);
await Promise.all([worker.stop(), jobs.close(), db.$client.end()]);
