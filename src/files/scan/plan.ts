// Matches each entry of a batch to an index row. Pure.
import { joinPath, overlaps, parentOf } from '../../storage/paths.js';
import type { FileRow } from '../index/rows.js';
import type { Placement } from '../index/tree.js';
import { isSameFile, type Sighting } from './compare.js';

export interface Match extends Placement {
  row: FileRow;
}

export interface Plan {
  inserts: Placement[];
  /** Entries with their rows. A row may be unchanged, changed, moved or missing. */
  matches: Match[];
  /** Rows whose names now belong to something else. */
  displaced: FileRow[];
  /** Folders that must be listed again when all moves are known. */
  unsettled: number[];
}

export function isMove({ row, parent, entry }: Match): boolean {
  return row.parentId !== parent.id || row.name !== entry.name;
}

/**
 * Matches by stable id first, and then by name. A new file under an old name takes over the old row
 * only when `settling`, because until then the old file may still be found elsewhere.
 */
export function planBatch(sightings: Sighting[], busy: string[], settling: boolean): Plan {
  const claimed = new Set<number>();
  const isFree = (row: FileRow | undefined): row is FileRow =>
    row !== undefined &&
    !claimed.has(row.id) &&
    (row.missing || !busy.some((path) => overlaps(path, row.path)));
  const rows = new Map<Sighting, FileRow>();
  const claim = (sighting: Sighting, row: FileRow | undefined) => {
    if (!row) return;
    rows.set(sighting, row);
    claimed.add(row.id);
  };

  for (const it of sightings)
    if (it.occupant && isSameFile(it.occupant, it)) claim(it, it.occupant);
  for (const it of sightings) {
    const here = it.strays.filter((row) => !isMove({ ...it, row }));
    if (!rows.has(it)) claim(it, [...here, ...it.strays].find(isFree));
  }

  const waiting = new Set<Sighting>();
  for (const it of sightings.filter((sighting) => !rows.has(sighting))) {
    const heir = [it.occupant, it.former].filter(isFree).find((row) => row.type === it.entry.type);
    if (!heir || settling || heir.type === 'directory' || isSameFile(heir, it)) claim(it, heir);
    else waiting.add(it);
  }

  const displacedBy = ({ occupant }: Sighting) =>
    occupant && !claimed.has(occupant.id) ? [occupant] : [];
  const decided = sightings.filter((it) => !waiting.has(it));
  const uprooted = new Set(
    decided
      .flatMap((it) => {
        const row = rows.get(it);
        return [
          ...displacedBy(it),
          ...(row && !row.missing && isMove({ ...it, row }) ? [row] : []),
        ];
      })
      .filter((row) => row.type === 'directory')
      .map((row) => row.path),
  );
  // If a batch both lists a folder and moves it, the storage changed during the scan. Applying both
  // could create a cycle in the tree, so that listing is dropped.
  if (decided.some(({ parent }) => liesIn(parent.path, uprooted))) {
    const sound = sightings.filter(({ parent }) => !liesIn(parent.path, uprooted));
    return planBatch(sound, busy, settling);
  }
  return {
    inserts: decided.filter((it) => !rows.has(it)),
    matches: [...rows].map(([{ parent, entry }, row]) => ({ parent, entry, row })),
    displaced: decided.flatMap(displacedBy),
    unsettled: [...new Set([...waiting].map(({ parent }) => parent.id))],
  };
}

export function pathOf({ parent, entry }: Placement): string {
  return joinPath(parent.path, entry.name);
}

function liesIn(path: string, folders: Set<string>): boolean {
  return folders.size > 0 && path !== '' && (folders.has(path) || liesIn(parentOf(path), folders));
}
