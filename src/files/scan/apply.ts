// Writes one batch of a scan into the index, in the caller's transaction and under the index's lock.
import type { Sql } from '../../db/sql.js';
import { isWithin } from '../../storage/paths.js';
import { PRESENT } from '../index/rows.js';
import type { Folder, Placement } from '../index/tree.js';
import { busyPaths } from '../intents.js';
import { dependOnPlace } from '../mounts/excludes.js';
import { noteAbsent } from './absent.js';
import { compare, type Sighting } from './compare.js';
import { digestOf, readIndexed } from './digest.js';
import type { Change } from './events.js';
import { dropFeedCursor, foldersBelow } from './feed.js';
import { isMove, pathOf, planBatch } from './plan.js';
import { addTo } from './report.js';
import type { Scan } from './session.js';
import { addSteps, finishSteps, STAGE, type Round } from './steps.js';
import type { Listing } from './walk.js';
import { writePlan } from './write.js';

export async function applyBatch(
  tx: Sql,
  scan: Scan,
  round: Round,
  batch: Listing[],
  changes: Change[],
) {
  const { jobId, record } = scan;
  const settling = round.stage === STAGE.settle;
  const fed = record.source === 'feed';
  const listings = await stillInPlace(tx, batch);
  const indexed = await readIndexed(tx, listings);
  const differing = listings.filter((it) => {
    const digest = indexed.get(it)?.digest;
    return digest === null ? it.entries.length > 0 : !digest || digest !== digestOf(it.entries);
  });
  const isBlank = (listing: Listing) => indexed.get(listing)?.digest === null;
  const next =
    differing.length > 0
      ? await reconcile(tx, scan, round, differing, isBlank, changes)
      : undefined;
  if (scan.driver.changes && next?.arrived.length) await dropFeedCursor(tx, scan.storageId);

  const ended = listings.filter(({ state }) => state !== 'partial');
  if (!settling) for (const { seen } of ended) addTo(record.tally, seen);
  await finishSteps(tx, jobId, round.stage, ended.map(idOf));
  // Retry folders that seem to be gone, because a change feed can name a folder before it reports
  // the move of its parent.
  const retried = fed && !settling ? ended.filter(({ state }) => state === 'gone') : [];
  record.tally.unlistable +=
    ended.filter(({ state }) => state !== 'complete').length - retried.length;

  const agreeing = listings.filter((it) => !differing.includes(it));
  const known = [
    ...agreeing.flatMap((it) => indexed.get(it)?.subfolders ?? []),
    ...(next?.known ?? []),
  ];
  await addSteps(tx, jobId, STAGE.list, [
    ...(settling || fed ? [] : known),
    ...(next?.arrived ?? []),
    ...(fed && dependOnPlace(scan.excludes) ? await foldersBelow(tx, next?.moved ?? []) : []),
  ]);
  await addSteps(tx, jobId, STAGE.settle, [...(next?.unsettled ?? []), ...retried.map(idOf)]);
}

/**
 * Brings the index in line with the listings. Returns the ids of the folders that were known, that
 * are new or have moved, and that must be listed again.
 */
async function reconcile(
  tx: Sql,
  scan: Scan,
  round: Round,
  listings: Listing[],
  isBlank: (listing: Listing) => boolean,
  changes: Change[],
) {
  const settling = round.stage === STAGE.settle;
  const fresh = scan.fresh && !settling;
  const busy = await busyPaths(tx, scan.storageId, round.began);
  const unknown = new Map<string, Sighting>();
  const doubtful = new Map<string, Placement>();
  for (const listing of listings) {
    for (const entry of listing.entries) {
      const it = { parent: listing.folder, entry, strays: [] };
      if (busy.some((path) => isWithin(pathOf(it), path))) continue;
      // Keyed by name, because a listing can contain a name twice if the folder changes meanwhile.
      (fresh && isBlank(listing) ? unknown : doubtful).set(`${it.parent.id}/${entry.name}`, it);
    }
  }
  const compared = await compare(tx, { ...scan, fresh }, [...doubtful.values()]);
  const plan = planBatch([...unknown.values(), ...compared], busy, settling);
  const newFolders = await writePlan(tx, scan, plan, changes);
  await noteAbsent(
    tx,
    scan.jobId,
    round.began,
    listings.filter((it) => !isBlank(it)),
  );

  const folders = plan.matches.filter(({ row }) => row.type === 'directory');
  // A folder with a different stable id has been replaced, so its content must be listed like a new
  // folder's.
  const arrived = folders.filter(
    (it) => it.row.missing || isMove(it) || it.row.stableId !== it.entry.stableId,
  );
  return {
    known: folders.map(({ row }) => row.id),
    arrived: [...arrived.map(({ row }) => row.id), ...newFolders],
    moved: folders.filter(isMove).map(({ row }) => row.id),
    unsettled: plan.unsettled,
  };
}

function idOf({ folder }: Listing): number {
  return folder.id;
}

/**
 * Drops the listings of folders that have been moved or trashed since. Their steps remain for a
 * later round.
 */
async function stillInPlace(tx: Sql, batch: Listing[]): Promise<Listing[]> {
  const { rows } = await tx.query<Folder>(
    `SELECT f.id::float8, f.path FROM nightshift.files f WHERE f.id = ANY ($1::bigint[]) AND ${PRESENT}`,
    [batch.map(({ folder }) => folder.id)],
  );
  const paths = new Map(rows.map(({ id, path }) => [id, path]));
  return batch.filter(({ folder }) => paths.get(folder.id) === folder.path);
}
