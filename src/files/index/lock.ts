// The lock that serialises the transactions which write to one storage's index.
import type { Sql } from '../../db/sql.js';

/** Locks the storage's index until `tx` ends. False if the storage has been deleted. */
export async function lockIndex(tx: Sql, storageId: number): Promise<boolean> {
  // A first scan grows the table far faster than its statistics are updated. Without these settings
  // the planner would scan the whole table for each batch, or spend longer on JIT compilation than
  // on the query.
  const { rows } = await tx.query(
    `SELECT set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)
     FROM nightshift.storages WHERE id = $1 FOR NO KEY UPDATE`,
    [storageId],
  );
  return rows.length === 1;
}
