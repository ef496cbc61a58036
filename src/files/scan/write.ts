// Carries out the plan for a batch: rows, sizes and etags, metadata jobs, counts and events.
import type { Sql } from '../../db/sql.js';
import { mimeOf } from '../index/mime.js';
import * as tree from '../index/tree.js';
import type { Change } from './events.js';
import { isMove, pathOf, type Match, type Plan } from './plan.js';
import type { Scan } from './session.js';

/** Gives the ids of the folders that are new. */
export async function writePlan(tx: Sql, scan: Scan, plan: Plan, told: Change[]) {
  const { inserts, matches, displaced } = plan;
  const { startedAt, tally } = scan.record;
  const ids = (list: Match[]) => list.map(({ row }) => row.id);
  const moves = matches.filter((it) => !it.row.missing && isMove(it));
  const returns = matches.filter(({ row }) => row.missing);
  const changes = matches.filter((it) => it.row.missing || isMove(it) || isModified(it));
  const newcomers =
    inserts.length + returns.length - (await countDisplaced(tx, startedAt, ids(returns)));

  // Detach all moved rows before placing any, so that two files can swap names.
  await tree.detachRows(tx, ids(moves));
  await tree.markMissing(
    tx,
    displaced.map(({ id }) => id),
    startedAt,
  );
  await tree.placeRows(tx, matches.filter(isOutdated));
  await tree.renewPaths(tx, ids(moves.filter(({ row }) => row.type === 'directory')));
  const inserted = await tree.insertRows(tx, scan.storageId, inserts);

  await tree.propagate(tx, [
    ...[...displaced, ...changes.map(({ row }) => row)]
      .filter((row) => !row.missing)
      .map((row): tree.Growth => [row.parentId, -row.size]),
    ...changes.map((it): tree.Growth => [it.parent.id, sizeAfter(it)]),
    ...inserts.map(({ parent, entry }): tree.Growth => [parent.id, entry.size]),
  ]);
  await scan.requestMetadata(tx, [
    ...inserted.filter(({ type }) => type === 'file'),
    ...matches.filter(needsMetadata).map(({ row, entry }) => ({ id: row.id, mime: mimeOf(entry) })),
  ]);

  for (const row of displaced) told.push({ ...row, event: 'removed' });
  for (const { id, path, type } of inserted) told.push({ event: 'added', id, path, type });
  for (const match of changes) told.push(...describe(match));
  tally.added += newcomers;
  tally.updated += inserts.length + changes.length - newcomers;
  return inserted.filter(({ type }) => type === 'directory').map(({ id }) => id);
}

/** How many of these rows this same scan had marked as missing. The report counts them as moved. */
async function countDisplaced(tx: Sql, startedAt: string, ids: number[]): Promise<number> {
  if (ids.length === 0) return 0;
  const { rows } = await tx.query(
    'SELECT FROM nightshift.files WHERE id = ANY ($1::bigint[]) AND missing_since::text = $2',
    [ids, startedAt],
  );
  return rows.length;
}

function describe(match: Match): Change[] {
  const { id, type, missing, path: from } = match.row;
  const about = { id, type, path: pathOf(match) };
  if (missing) return [{ ...about, event: 'added' }];
  const moved: Change[] = isMove(match) ? [{ ...about, event: 'moved', from }] : [];
  return isModified(match) ? [...moved, { ...about, event: 'updated' }] : moved;
}

function isModified({ row, entry }: Match): boolean {
  return row.type === 'file' && row.version !== entry.version;
}

function isOutdated(match: Match): boolean {
  const { row, entry } = match;
  const differs = row.version !== entry.version || row.stableId !== entry.stableId;
  return differs || row.missing || row.metadataDue || isMove(match);
}

function sizeAfter({ row, entry }: Match): number {
  return row.type === 'directory' && !row.missing ? row.size : entry.size;
}

function needsMetadata(match: Match): boolean {
  const { row, entry } = match;
  return (
    row.type === 'file' && (isModified(match) || row.metadataDue || row.mime !== mimeOf(entry))
  );
}
