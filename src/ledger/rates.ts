// The recent starts that count against rate limits.
import type { Sql } from '../db/sql.js';

interface RateStarts {
  key: string;
  starts: number;
  /** When the oldest of them stops counting. */
  easesAt: Date;
}

/** Gives the recent starts of a type under each of these keys that has any. */
export type RateSource = (type: string, keys: string[]) => Promise<RateStarts[]>;

export function rateStartsIn(sql: Sql): RateSource {
  return async (type, keys) => {
    const { rows } = await sql.query<RateStarts>(
      `SELECT key, sum(starts)::int AS starts, min(expires_at) + interval '1 ms' AS "easesAt" FROM nightshift.rate_starts
       WHERE type = $1 AND key = ANY ($2) AND expires_at > clock_timestamp() GROUP BY key HAVING sum(starts) > 0`,
      [type, keys],
    );
    return rows;
  };
}

export async function pruneRateStarts(sql: Sql): Promise<void> {
  await sql.query(
    `DELETE FROM nightshift.rate_starts WHERE id = ANY (ARRAY(
       SELECT id FROM nightshift.rate_starts WHERE expires_at < now() ORDER BY expires_at LIMIT 20000))`,
  );
}
