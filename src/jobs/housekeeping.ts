// The built-in app that keeps the ledger small.
import { pruneCredentials } from '../accounts/credentials.js';
import { readSetting } from '../db/settings.js';
import { TimedJob } from '../definitions/job.js';
import { pruneKeys } from '../ledger/add-once.js';
import { pruneCounts } from '../ledger/bulk.js';
import { pruneJobKeys } from '../ledger/keys.js';
import { PRUNE_EVERY_MS } from '../ledger/prune-count.js';
import { pruneJobs } from '../ledger/prune.js';
import { completedJobRetention, failedJobRetention } from '../ledger/settings.js';
import { pruneRunMinutes } from '../ledger/tally.js';
import { defineApp } from '../server/app.js';

export const pruneHistory = new TimedJob('jobs:prune', {
  interval: `${PRUNE_EVERY_MS}ms`,
  allowParallelRuns: false,
});

const BATCH = 2000;
const RETENTIONS = [
  ['completed', completedJobRetention],
  ['failed', failedJobRetention],
  ['cancelled', failedJobRetention],
] as const;

export const housekeeping = defineApp({
  id: 'housekeeping',
  register(app) {
    app.job(pruneHistory, async ({ server: { db }, signal, stopping, progress }) => {
      let pruned = 0;
      for (const [state, setting] of RETENTIONS) {
        const { ms } = await readSetting(db, setting);
        for (let more = true; more && !signal.aborted && !stopping.aborted;) {
          const batch = await pruneJobs(db, state, ms, BATCH);
          progress((pruned += batch));
          more = batch === BATCH;
        }
      }
      while (!signal.aborted && !stopping.aborted && (await pruneJobKeys(db, BATCH)) === BATCH);
      await pruneCredentials(db);
      await pruneKeys(db);
      await pruneCounts(db);
      await pruneRunMinutes(db);
      return { pruned };
    });
  },
});
