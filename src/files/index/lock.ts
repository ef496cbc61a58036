// Writers of one storage's index take turns, a transaction at a time.
import type { Sql } from '../../db/sql.js';

/** Locks the storage's index until `tx` ends. False if the storage has been deleted. */
export async function lockIndex(tx: Sql, storageId: number): Promise<boolean> {
  // A first scan outgrows the table's statistics many times over. Left alone, the planner would
  // read the whole table for each batch, or spend longer compiling a statement than running it.
  const { rows } = await tx.query(
    `SELECT set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)
     FROM nightshift.storages WHERE id = $1 FOR NO KEY UPDATE`,
    [storageId],
  );
  return rows.length === 1;
}
