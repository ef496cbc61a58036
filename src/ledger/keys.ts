// A job's `key` makes it the only one of its type with that key, until some time after it has ended.
import { pause } from '../core/clock.js';
import { errorCode } from '../core/errors.js';
import type { Database } from '../db/database.js';
import type { Sql } from '../db/sql.js';

const LOCK_NOT_AVAILABLE = '55P03';
const WAIT_MS = 100;
const LONGEST_PAUSE_MS = 1000;

/**
 * Runs an add in a transaction of its own. An open transaction that has taken one of its keys can last
 * for any time, so it waits without a connection or a lock, which would hold up other adds.
 */
export async function whenKeysAreFree<Result>(
  db: Database,
  add: (tx: Sql) => Promise<Result>,
): Promise<Result> {
  for (let ms = WAIT_MS; ; ms = Math.min(2 * ms, LONGEST_PAUSE_MS)) {
    try {
      return await db.briefTransaction(async (tx) => {
        await tx.query(`SET LOCAL lock_timeout = ${WAIT_MS}`);
        return add(tx);
      });
    } catch (error) {
      if (errorCode(error) !== LOCK_NOT_AVAILABLE) throw error;
    }
    await pause(ms);
  }
}

/** Gives the number deleted; fewer than `limit` means that no more have expired. */
export async function pruneJobKeys(sql: Sql, limit: number): Promise<number> {
  const { rowCount } = await sql.query(
    `DELETE FROM nightshift.job_keys WHERE job_id = ANY (ARRAY(
       SELECT job_id FROM nightshift.job_keys WHERE expires_at < now() LIMIT $1 FOR UPDATE SKIP LOCKED))`,
    [limit],
  );
  return rowCount ?? 0;
}
