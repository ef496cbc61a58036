// A page of a user's trash, with what will become of each entry and why.
import { readSetting } from '../../db/settings.js';
import { onlyRow, type Sql } from '../../db/sql.js';
import { COLUMNS, LISTED, type StoredEntry } from './entries.js';
import { expiresAt, keptUntil, trashRetention, whyDue } from './retention.js';
import { counts, excessOf, readSpace } from './space.js';

const MINE = `nightshift.trash_entries t WHERE uid = $1 AND ${LISTED}`;

// `newer` is the running total of the bytes that count towards the limit, in this entry and all
// that were deleted after it.
const PAGE = `
  SELECT ${COLUMNS}, sum(CASE WHEN bin_id = coalesce($2, bin_id) THEN size ELSE 0 END)
    OVER (ORDER BY deleted_at DESC, id DESC)::float8 AS newer
  FROM ${MINE} ORDER BY deleted_at DESC, id DESC OFFSET $3 LIMIT $4`;

/** Newest first. `due` is why the next expiry will remove an entry, or null if it will not. */
export async function readOutlook(sql: Sql, uid: string, page: { offset: number; limit: number }) {
  const retention = await readSetting(sql, trashRetention);
  const space = await readSpace(sql, uid);
  const { rows } = await sql.query<StoredEntry & { newer: number }>(PAGE, [
    uid,
    space.onlyBin,
    page.offset,
    page.limit,
  ]);
  const { total } = onlyRow(
    await sql.query<{ total: number }>(`SELECT count(*)::int AS total FROM ${MINE}`, [uid]),
  );
  const entries = rows.map((row) => {
    const { id, path, type, size, deletedAt, error, newer } = row;
    const isLimited = space.limit !== null && counts(space, row);
    const short = isLimited && excessOf({ ...space, size: newer }) > 0;
    return {
      id,
      path,
      type,
      size,
      deletedAt,
      error,
      /** Whether a shortage of space can remove it. */
      isLimited,
      keptUntil: keptUntil(retention, deletedAt),
      expiresAt: expiresAt(retention, deletedAt),
      due: whyDue(retention, deletedAt, space.now, short),
    };
  });
  const { size, limit, limitedBy } = space;
  return { total, retention: retention.text, size, limit, limitedBy, entries };
}
