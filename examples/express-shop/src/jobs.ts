// The job that welcomes a new customer: its definition, and its handler.
import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { defineApp, QueuedJob, z } from 'nightshift-core';
import { db } from './db.js';
import { vouchers } from './schema.js';

export const welcome = new QueuedJob('user:welcome', {
  args: z.object({ userId: z.uuid() }),
  result: z.object({ code: z.string(), euros: z.number() }),
  timeout: '1m',
});

const STEPS = 4;

export const shopJobs = defineApp({
  id: 'shop',
  register(app) {
    app.job(welcome, async ({ args, progress, signal, completeIn }) => {
      for (let step = 1; step < STEPS; step++) {
        // This stands for slow work, such as a call to a mail service. It may run more than once.
        await setTimeout(400, undefined, { signal });
        progress(step, STEPS);
      }

      // The voucher and the job's completion are one commit, so no retry can give a second one.
      const voucher = { code: randomBytes(6).toString('hex').toUpperCase(), euros: 10 };
      await db.transaction(async (tx) => {
        await tx.insert(vouchers).values({ ...voucher, userId: args.userId });
        await completeIn(tx, voucher);
      });
    });
  },
});
