// An intent is a write-ahead record of a change to files. It is committed before any bytes move, so
// that recovery can finish or undo the change if the process dies.
import { randomUUID } from 'node:crypto';
import { NightshiftError } from '../core/errors.js';
import type { Sql } from '../db/sql.js';
import type { Processes } from '../server/processes.js';
import { overlaps } from '../storage/paths.js';
import { deadAmong } from './cluster-state.js';

/** prisma/trash.prisma explains the columns. */
export interface Intent {
  id: string;
  kind: string;
  storageId: number;
  path: string;
  subject: string;
  details: unknown;
  /** The id of the process that is at work on it. */
  owner: number;
}

/**
 * How far a move by copying has got. `copying`: the target may hold a partial copy, and the source
 * is intact. `copied`: the copy is complete, and the source may be partly deleted. Null before the
 * copy starts, and for an atomic rename.
 */
export type Phase = 'copying' | 'copied' | null;

type Wanted = Omit<Intent, 'owner'>;

export class BusyError extends NightshiftError {
  constructor() {
    super('it is being written, moved or removed just now; try again');
  }
}

/** Needs the index's lock. Throws a BusyError if another intent has its path or its subject. */
export async function openIntent(tx: Sql, wanted: Wanted, owner: number): Promise<Intent> {
  const busy = await busyPaths(tx, wanted.storageId);
  if (busy.some((path) => overlaps(path, wanted.path))) throw new BusyError();
  const [intent] = await openIntents(tx, [wanted], owner);
  if (!intent) throw new BusyError();
  return intent;
}

/**
 * Does not check for overlapping paths, so use it only where each path belongs to its subject
 * alone. Skips subjects that have an open intent.
 */
export async function openIntents(tx: Sql, wanted: Wanted[], owner: number): Promise<Intent[]> {
  const intents = wanted.map((it) => ({ ...it, owner }));
  const { rows } = await tx.query<{ id: string }>(
    `INSERT INTO nightshift.intents (id, kind, storage_id, path, subject, details, process_id)
     SELECT * FROM json_to_recordset($1) AS (id uuid, kind text, "storageId" int, path text, subject uuid, details jsonb, owner int)
     ON CONFLICT DO NOTHING RETURNING id`,
    [JSON.stringify(intents)],
  );
  const opened = new Set(rows.map(({ id }) => id));
  return intents.filter(({ id }) => opened.has(id));
}

/**
 * Closes intents. While the storage is being scanned their rows are kept, so that the scan knows
 * which listings are stale. Otherwise they are deleted. Needs the index's lock.
 */
export async function closeIntents(
  tx: Sql,
  storageId: number,
  intents: Pick<Intent, 'id'>[],
): Promise<void> {
  const ids = intents.map(({ id }) => id);
  const { rowCount } = await tx.query(
    `UPDATE nightshift.intents SET closed_at = clock_timestamp()
     WHERE id = ANY ($1::uuid[]) AND EXISTS (SELECT FROM nightshift.scans WHERE storage_id = $2)`,
    [ids, storageId],
  );
  if (rowCount === 0)
    await tx.query('DELETE FROM nightshift.intents WHERE id = ANY ($1::uuid[])', [ids]);
}

/** The kind of the second intent that a move has, for the path that it comes from. */
const SOURCE_CLAIM = 'hold';

/** Claims a move's source for as long as `intent` is open. Needs the lock of that path's index. */
export function claimSource(tx: Sql, intent: Intent, place: Pick<Intent, 'storageId' | 'path'>) {
  const wanted = {
    ...place,
    id: randomUUID(),
    kind: SOURCE_CLAIM,
    subject: intent.id,
    details: intent.details,
  };
  return openIntent(tx, wanted, intent.owner);
}

export async function closeSourceClaim(tx: Sql, { id }: Intent, storageId: number): Promise<void> {
  const { rows } = await tx.query<{ id: string }>(
    'SELECT id FROM nightshift.intents WHERE subject = $1 AND closed_at IS NULL',
    [id],
  );
  await closeIntents(tx, storageId, rows);
}

/**
 * Deletes the claims whose intent is gone. That happens when the target's storage is deleted and
 * the source's is not.
 */
export async function dropLoneSourceClaims(sql: Sql): Promise<void> {
  await sql.query(
    `DELETE FROM nightshift.intents h WHERE kind = '${SOURCE_CLAIM}' AND closed_at IS NULL
     AND NOT EXISTS (SELECT FROM nightshift.intents i WHERE i.id = h.subject AND i.closed_at IS NULL)`,
  );
}

const OWNED = 'id = $1 AND process_id = $2 AND closed_at IS NULL';

/**
 * Hands these intents over to recovery by clearing their owner. It skips those that are closed or
 * have another owner.
 */
export async function releaseIntents(sql: Sql, ids: string[], owner: number): Promise<void> {
  await sql.query(
    'UPDATE nightshift.intents SET process_id = NULL WHERE id = ANY ($1::uuid[]) AND process_id = $2 AND closed_at IS NULL',
    [ids, owner],
  );
}

/**
 * Throws if recovery has taken the intent over, because recovery may already be deleting the copy.
 */
export async function setPhase(sql: Sql, { id, owner }: Intent, phase: Phase): Promise<void> {
  const text = `UPDATE nightshift.intents SET phase = $3 WHERE ${OWNED}`;
  if ((await sql.query(text, [id, owner, phase])).rowCount === 0) throw takenOver();
}

/** Throws as `setPhase` does. */
export async function readPhase(sql: Sql, { id, owner }: Intent): Promise<Phase> {
  const text = `SELECT phase FROM nightshift.intents WHERE ${OWNED}`;
  const [row] = (await sql.query<{ phase: Phase }>(text, [id, owner])).rows;
  if (!row) throw takenOver();
  return row.phase;
}

function takenOver(): NightshiftError {
  return new NightshiftError('this process was taken for dead meanwhile; try again');
}

/** The paths of the open intents, and of those that were closed after `since`, a timestamp as text. */
export async function busyPaths(sql: Sql, storageId: number, since?: string): Promise<string[]> {
  const { rows } = await sql.query<{ path: string }>(
    'SELECT path FROM nightshift.intents WHERE storage_id = $1 AND (closed_at IS NULL OR closed_at >= $2)',
    [storageId, since],
  );
  return rows.map(({ path }) => path);
}

/** An open intent whose owner has died, or has released it (null). */
export type Orphan = Omit<Intent, 'owner'> & { owner: number | null };

export async function findOrphans({
  db,
  processes,
}: {
  db: Sql;
  processes: Processes;
}): Promise<Orphan[]> {
  const { rows } = await db.query<Orphan>(
    `SELECT id, kind, storage_id AS "storageId", path, subject, details, process_id AS owner
     FROM nightshift.intents WHERE closed_at IS NULL ORDER BY opened_at`,
  );
  const dead = await deadAmong(
    processes,
    rows.flatMap(({ owner }) => owner ?? []),
  );
  return rows.filter(({ owner }) => owner === null || dead.has(owner));
}

/** Undefined if the intent has been closed or adopted since it was found. Needs the index's lock. */
export async function adoptIntent(
  tx: Sql,
  orphan: Orphan,
  owner: number,
): Promise<Intent | undefined> {
  const { rowCount } = await tx.query(
    `UPDATE nightshift.intents SET process_id = $3
     WHERE id = $1 AND process_id IS NOT DISTINCT FROM $2 AND closed_at IS NULL`,
    [orphan.id, orphan.owner, owner],
  );
  return rowCount === 1 ? { ...orphan, owner } : undefined;
}
