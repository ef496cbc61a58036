// What is left of a user's quota. Only their own folder counts, and its trash does not.
import type { Database } from '../../db/database.js';
import type { Sql } from '../../db/sql.js';
import { lockIndex } from '../index/lock.js';
import type { Intent } from '../intents.js';
import type { Mount } from '../mounts/rule.js';
import { QuotaError } from './errors.js';

// Space that writes in progress have reserved (the `growth` of open intents) counts as used.
const ROOM = `
  SELECT (u.quota - coalesce((SELECT size FROM nightshift.files WHERE storage_id = s.id AND path = ''), 0) - (
    SELECT coalesce(sum((details->>'growth')::bigint), 0) FROM nightshift.intents
    WHERE storage_id = s.id AND closed_at IS NULL AND kind <> 'hold'))::float8 AS room
  FROM nightshift.users u LEFT JOIN nightshift.storages s ON s.owner = u.uid WHERE u.uid = $1`;

/** Infinity where there is no limit. */
export async function roomOn(sql: Sql, { id, uid }: Mount): Promise<number> {
  if (id !== null) return Infinity;
  const { rows } = await sql.query<{ room: number | null }>(ROOM, [uid]);
  return Math.max(0, rows[0]?.room ?? Infinity);
}

/**
 * Reserves more quota for a write that turned out larger than was announced when its intent was
 * opened.
 */
export function reserve(db: Database, mount: Mount, intent: Intent, bytes: number): Promise<void> {
  return db.transaction(async (tx) => {
    await lockIndex(tx, intent.storageId);
    const room = await roomOn(tx, mount);
    if (bytes > room) throw new QuotaError(room);
    await tx.query(
      `UPDATE nightshift.intents SET details = jsonb_set(details, '{growth}', to_jsonb((details->>'growth')::bigint + $2)) WHERE id = $1`,
      [intent.id, bytes],
    );
  });
}
