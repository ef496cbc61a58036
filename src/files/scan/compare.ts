// Compares what a scan has listed with what the index holds.
import type { Sql } from '../../db/sql.js';
import { failedAs, statIfThere, StorageError, type Driver } from '../../storage/driver.js';
import { childNamed, COLUMNS, type FileRow } from '../index/rows.js';
import { lastMissing, type Placement } from '../index/tree.js';
import { takeBack, type TrashedRow } from './not-trashed.js';

/**
 * A listed entry that needs attention, because it is a folder or differs from the index, with the
 * rows that it might match.
 */
export interface Sighting extends Placement {
  /** The present row of that name. */
  occupant?: FileRow;
  /** Rows with the entry's stable id that are no longer where the index has them. */
  strays: FileRow[];
  /** The most recent missing row with that name. */
  former?: FileRow;
}

type Numbered = FileRow & { n: number };
type Namesake = Numbered & { trashId: string | null };

const LISTED = `unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::text[])
  WITH ORDINALITY AS e (parent_id, name, type, version, stable_id, n)`;

const DIFFERENT = `
  SELECT (n - 1)::int AS n, ${COLUMNS} FROM ${LISTED} LEFT JOIN ${childNamed('e.parent_id', 'e.name')} ON true
  WHERE e.type = 'directory' OR f.metadata_due
     OR (f.type, f.version, f.stable_id) IS DISTINCT FROM (e.type, e.version, e.stable_id)`;

// The LIMIT is there because hard links share a stable id, and there can be thousands of them.
const SAME_ID = `
  SELECT (n - 1)::int AS n, ${COLUMNS}, f.trash_id AS "trashId" FROM ${LISTED}, LATERAL (
    SELECT * FROM nightshift.files f
    WHERE f.storage_id = $6 AND f.stable_id = e.stable_id AND f.type = e.type AND f.path <> '' LIMIT 8
  ) f`;

const SAME_NAME = `SELECT (n - 1)::int AS n, f.* FROM ${LISTED}, ${lastMissing('e.parent_id', 'e.name', 'e.type')}`;

/**
 * Whether a row and an entry with the same name are the same file. If either has no stable id, the
 * type alone decides.
 */
export function isSameFile(row: FileRow, { entry }: Placement): boolean {
  const comparable = row.stableId !== null && entry.stableId !== null;
  return row.type === entry.type && (!comparable || row.stableId === entry.stableId);
}

export async function compare(
  tx: Sql,
  { storageId, driver, fresh }: { storageId: number; driver: Driver; fresh: boolean },
  listed: Placement[],
): Promise<Sighting[]> {
  if (listed.length === 0) return [];
  const different = await tx.query<Numbered | { n: number; id: null }>(DIFFERENT, columns(listed));
  const differing = different.rows.flatMap((row): Sighting[] => {
    const placement = listed[row.n];
    return placement
      ? [{ ...placement, occupant: row.id === null ? undefined : row, strays: [] }]
      : [];
  });
  const sightings: Sighting[] = [];
  for (const it of differing) if (!(await isStillUnreadable(driver, it))) sightings.push(it);
  const strangers = sightings.filter((it) => !it.occupant || !isSameFile(it.occupant, it));
  if (fresh || strangers.length === 0) return sightings;

  const values = columns(strangers);
  for (const row of (await tx.query<Numbered>(SAME_NAME, values)).rows) {
    const sighting = strangers[row.n];
    if (sighting) sighting.former = row;
  }
  const { rows: namesakes } = await tx.query<Namesake>(SAME_ID, [...values, storageId]);
  const distinct = [...new Map(namesakes.map((row) => [row.id, row])).values()];
  const inIndex = distinct.filter(({ trashId }) => trashId === null);
  const inTrash = distinct.filter((row): row is Namesake & TrashedRow => row.trashId !== null);
  const left = new Map(
    await Promise.all(inIndex.map(async (row) => [row.id, await hasLeft(driver, row)] as const)),
  );
  const takenBack = new Set(await takeBack(tx, inTrash, (row) => hasLeft(driver, row)));
  for (const row of namesakes) {
    if (left.get(row.id)) strangers[row.n]?.strays.push(row);
    if (takenBack.has(row.id)) strangers[row.n]?.strays.push({ ...row, missing: true });
  }
  return sightings;
}

/**
 * An unchanged file whose metadata could not be read gets another job only once the file is
 * readable.
 */
async function isStillUnreadable(driver: Driver, { occupant, entry }: Sighting): Promise<boolean> {
  if (!occupant?.metadataDue || entry.type !== 'file') return false;
  if (occupant.version !== entry.version || occupant.stableId !== entry.stableId) return false;
  try {
    (await driver.read(occupant.path, { start: 0, length: 0 })).destroy();
    return false;
  } catch (error) {
    return failedAs('denied', error);
  }
}

async function hasLeft(driver: Driver, row: FileRow): Promise<boolean> {
  if (row.missing) return true;
  try {
    const found = await statIfThere(driver, row.path);
    return !found || !('stableId' in found) || found.stableId !== row.stableId;
  } catch (error) {
    if (error instanceof StorageError && error.kind !== 'unavailable') return false;
    throw error;
  }
}

function columns(placements: Placement[]): unknown[] {
  const fields = ['name', 'type', 'version', 'stableId'] as const;
  return [
    placements.map(({ parent }) => parent.id),
    ...fields.map((field) => placements.map(({ entry }) => entry[field])),
  ];
}
