// Deletes missing files and unmounted storages from the index after a grace period, during which
// they may come back.
import type { Sql } from '../../db/sql.js';

const GRACE = `interval '30 days'`;
const BATCH = 2000;

/**
 * Deletes rows that have been missing for the grace period, with their metadata. Returns how many.
 */
export async function dropMissingRows(sql: Sql, stop: AbortSignal[]): Promise<number> {
  let dropped = 0;
  while (!stop.some((signal) => signal.aborted)) {
    const { rowCount } = await sql.query(
      `DELETE FROM nightshift.files WHERE id = ANY (ARRAY(
         SELECT id FROM nightshift.files WHERE missing_since < now() - ${GRACE} LIMIT ${BATCH} FOR UPDATE SKIP LOCKED))`,
    );
    dropped += rowCount ?? 0;
    if (rowCount !== BATCH) break;
  }
  return dropped;
}

/** Drops the indexes that no mount leads to. One that has something in its trash stays. */
export async function dropUnmountedStorages(sql: Sql, mountedKeys: string[]): Promise<number> {
  await sql.query(
    `UPDATE nightshift.storages SET unmounted_since = CASE WHEN unmounted_since IS NULL THEN now() END
     WHERE owner IS NULL AND (key = ANY ($1)) <> (unmounted_since IS NULL)`,
    [mountedKeys],
  );
  const { rowCount } = await sql.query(
    `DELETE FROM nightshift.storages s WHERE unmounted_since < now() - ${GRACE}
       AND NOT EXISTS (SELECT FROM nightshift.trash_entries t WHERE t.storage_id = s.id)
       AND NOT EXISTS (SELECT FROM nightshift.intents i WHERE i.storage_id = s.id AND i.closed_at IS NULL)`,
  );
  return rowCount ?? 0;
}
