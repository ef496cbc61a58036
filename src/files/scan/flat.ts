// A flat listing is a recursive listing of a whole storage. This stores it in the database, and
// reads it back folder by folder.
import type { Sql } from '../../db/sql.js';
import type { Entry, Oddity } from '../../storage/driver.js';
import { commit, type Scan } from './session.js';

const PARTS_AT_ONCE = 16;

/** Resumes from the saved cursor, and returns early if the worker is stopping. */
export async function fetchFlat(scan: Scan): Promise<void> {
  const { run, driver, jobId } = scan;
  const from = scan.record.flatCursor ?? undefined;
  if (from === undefined) {
    await commit(scan, async (tx) => {
      await tx.query('DELETE FROM nightshift.scan_listings WHERE job_id = $1', [jobId]);
    });
  }
  let fetched = 0;
  // The next page is asked for while this one is stored.
  let storing = Promise.resolve();
  try {
    for await (const { parts, cursor } of driver.listAll?.(from) ?? []) {
      await storing;
      if (run.stopping.aborted) return;
      storing = commit(scan, async (tx) => {
        await tx.query(
          `INSERT INTO nightshift.scan_listings (job_id, folder, found)
           SELECT $1, md5(folder)::uuid, found FROM json_to_recordset($2) AS (folder text, found text)`,
          [jobId, JSON.stringify(parts.map((it) => ({ ...it, found: JSON.stringify(it.found) })))],
        );
        scan.record.flatCursor = cursor ?? null;
      });
      storing.catch(() => undefined);
      run.progress((fetched += parts.reduce((sum, part) => sum + part.found.length, 0)));
    }
  } finally {
    await storing;
  }
  await commit(scan, () => {
    scan.record.source = 'flat';
    return Promise.resolve();
  });
}

/** Yields nothing for a folder that the flat listing did not include. */
export async function* readFlat(sql: Sql, jobId: string, folder: string) {
  for (let after: string | undefined = '0'; after !== undefined;) {
    const { rows }: { rows: { id: string; found: string }[] } = await sql.query(
      `SELECT l.id::text, found FROM nightshift.scan_listings l
       WHERE job_id = $1 AND folder = md5($2)::uuid AND l.id > $3 ORDER BY l.id LIMIT ${PARTS_AT_ONCE}`,
      [jobId, folder, after],
    );
    for (const { found } of rows) yield JSON.parse(found) as (Entry | Oddity)[];
    after = rows[PARTS_AT_ONCE - 1]?.id;
  }
}
