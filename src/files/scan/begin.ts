// Starts a scan, or resumes the one that an earlier run of the job started, up to the point where
// it has folders to list.
import { createHash } from 'node:crypto';
import type { Sql } from '../../db/sql.js';
import { isEntry } from '../../storage/driver.js';
import type { Storage } from '../storages.js';
import { adoptFeedTerms, fetchFeed, readFeedCursor } from './feed.js';
import { fetchFlat } from './flat.js';
import {
  doubtRecord,
  findEndedScans,
  forgetScans,
  insertRecord,
  readRecord,
  saveRecord,
} from './record.js';
import { commit, fenced, openScan, type Run, type Scan } from './session.js';
import { STAGE } from './steps.js';
import { markRequested } from './targets.js';

export async function beginScan(run: Run, storage: Storage): Promise<Scan> {
  const opened = await openScan(run, run.id, storage);
  const { driver, excludes } = opened;
  const found = await driver.stat('');
  const root = isEntry(found) ? found : { mtime: null, stableId: null };
  const patterns = [...new Set(excludes.map((it) => it.join('\n')))].sort();
  const terms = createHash('sha256')
    .update(JSON.stringify([root.stableId, patterns]))
    .digest('base64url');
  // Get the feed's cursor before listing anything, so that a change made during the scan is seen by
  // the next one.
  const latest = run.args.path ? undefined : await driver.changes?.latest();

  const endedScans = await findEndedScans(run.server, storage.id);

  let scan!: Scan;
  await fenced(run, async (tx) => {
    // Delete scans that have ended. Their helper jobs may still be running, and must not overwrite
    // this scan with stale listings.
    if (endedScans.length > 0) await forgetScans(tx, endedScans, storage.id);
    if (driver.changes) await adoptFeedTerms(tx, storage.id, terms);
    const earlier = await readRecord(tx, run.id);
    const record = earlier ?? (await insertRecord(tx, run.id, storage.id));
    scan = { ...opened, record, fresh: await isIndexEmpty(tx, storage.id) };
    if (earlier) {
      await doubtRecord(tx, run.id, record);
    } else {
      const follows = latest !== undefined && !run.args.full;
      record.feedCursor = follows ? await readFeedCursor(tx, storage.id) : null;
      if (record.feedCursor === null) await beginAtRoot(tx, scan, latest);
      else record.source = 'fetching-feed';
    }
    await saveRecord(tx, run.id, record);
    await tx.query(
      `UPDATE nightshift.files SET mtime = $2, stable_id = $3
       WHERE storage_id = $1 AND path = '' AND (mtime, stable_id) IS DISTINCT FROM ($2, $3)`,
      [storage.id, root.mtime, root.stableId],
    );
    if (!run.args.path) await markRequested(tx, storage.id);
  });

  if (scan.record.source === 'fetching-feed' && !(await fetchFeed(scan)))
    await commit(scan, (tx) => beginAtRoot(tx, scan, latest));
  if (scan.record.source === 'fetching-flat') await fetchFlat(scan);
  return scan;
}

async function beginAtRoot(tx: Sql, scan: Scan, feedCursor: string | undefined): Promise<void> {
  const { run, driver, record } = scan;
  record.source = driver.listAll && !run.args.path ? 'fetching-flat' : 'folders';
  record.feedCursor = feedCursor ?? null;
  await tx.query(
    `WITH undone AS (DELETE FROM nightshift.scan_steps WHERE job_id = $1 AND file_id <> (${ROOT}))
     INSERT INTO nightshift.scan_steps (job_id, stage, file_id) VALUES ($1, ${STAGE.list}, (${ROOT})) ON CONFLICT DO NOTHING`,
    [scan.jobId, scan.storageId],
  );
}

const ROOT = `SELECT id FROM nightshift.files WHERE storage_id = $2 AND path = ''`;

async function isIndexEmpty(tx: Sql, storageId: number): Promise<boolean> {
  const { rows } = await tx.query('SELECT FROM nightshift.files WHERE storage_id = $1 LIMIT 2', [
    storageId,
  ]);
  return rows.length < 2;
}
