// The handlers of the billing example: middleware, an exactly-once write, and a failure handler. See run.ts.
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { defineApp, PermanentError } from 'nightshift';
import { charge, sendInvoice } from './jobs.js';

export const db = drizzle(process.env.DATABASE_URL ?? '');
const invoices = pgTable('invoices', { order: integer(), cents: integer() });

export default defineApp({
  id: 'billing',
  register(app) {
    app.use(async ({ type, meta, log }, next) => {
      const started = performance.now();
      try {
        return await next();
      } finally {
        log.info({ requestId: meta.requestId, ms: performance.now() - started }, `${type} ran`);
      }
    });

    app.job(charge, ({ args }) => {
      if (args.card.endsWith('0002')) throw new PermanentError('the card was declined');
      return { receipt: `R-${args.order}` };
    });

    app.onFailed(charge, ({ job }) => {
      console.log(`Order ${job.args.order} is unpaid: ${job.error.message}`);
    });

    app.job(sendInvoice, ({ args, completeIn }) =>
      db.transaction(async (tx) => {
        await tx.insert(invoices).values(args);
        await completeIn(tx);
      }),
    );
  },
});
