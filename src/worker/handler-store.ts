// A handler's own writes on the database. Each commits only if the run still has its job.
import type { Database } from '../db/database.js';
import { sqlOf } from '../db/foreign-transaction.js';
import { lockJobOf, saveCheckpoint } from '../ledger/checkpoint.js';
import { completeIn, failTransaction, readVerdict } from '../ledger/complete-in.js';
import { endRuns } from '../ledger/end.js';
import type { HandlerStore } from './run-state.js';

export function handlerStoreOn(db: Database): HandlerStore {
  return {
    transaction: (work, signal) => db.runTransaction(work, signal),
    checkpoint: (run, state, tx) => saveCheckpoint(tx ?? db, run, state),
    async complete(ending, tx) {
      await lockJobOf(tx, ending);
      return (await endRuns(tx, [ending])).size === 0;
    },
    async completeIn(ending, tx) {
      const sql = sqlOf(tx);
      const transactionId = await completeIn(sql, ending);
      return {
        verdict: () => readVerdict(db, ending, transactionId),
        // Where this fails, the leader closes the transaction's connection.
        abort: () => failTransaction(db, sql, ending, transactionId).catch(() => undefined),
      };
    },
    outageBehind: (thrown, since) => db.outages.behind(thrown, since),
  };
}
