// How much a user's trash may hold, and how much it does.
import { formatExactSize, parseQuota } from '../../accounts/size.js';
import type { Database } from '../../db/database.js';
import { readSetting, type Setting } from '../../db/settings.js';
import { onlyRow, type Sql } from '../../db/sql.js';

export const trashSize: Setting<number | null> = {
  key: 'trashbin_size',
  description:
    "the most that each user's trash holds, such as 10GB; with none, half of the quota that is left",
  default: 'none',
  parse: (text) => parseQuota(text, 'the limit of the trash'),
  format: (bytes) => (bytes === null ? 'none' : formatExactSize(bytes)),
};

export interface Space {
  now: Date;
  /** Null if space is never short. */
  limit: number | null;
  /**
   * Where the limit comes from: the user's own setting, the setting for all users, or half of the
   * unused quota.
   */
  limitedBy: 'user' | 'all' | 'quota' | null;
  /** The bytes that count towards the limit. */
  size: number;
  /**
   * If set, only the entries in this bin count, because external mounts do not count towards a
   * quota.
   */
  onlyBin: number | null;
}

interface Row {
  now: Date;
  quota: number | null;
  own: number | null;
  homeId: number;
  used: number;
  everywhere: number;
  atHome: number;
}

const SPACE = `
  SELECT now(), u.quota::float8, u.trash_limit::float8 AS own, coalesce(s.id, 0) AS "homeId", t.*,
    coalesce((SELECT size FROM nightshift.files WHERE storage_id = s.id AND path = ''), 0)::float8 AS used
  FROM nightshift.users u LEFT JOIN nightshift.storages s ON s.owner = u.uid, LATERAL (
    SELECT coalesce(sum(size), 0)::float8 AS everywhere, coalesce(sum(size) FILTER (WHERE bin_id = s.id), 0)::float8 AS "atHome"
    FROM nightshift.trash_entries WHERE uid = u.uid
  ) t WHERE u.uid = $1`;

export async function readSpace(sql: Sql, uid: string): Promise<Space> {
  const { now, quota, own, homeId, used, everywhere, atHome } = onlyRow(
    await sql.query<Row>(SPACE, [uid]),
  );
  const limit = own ?? (await readSetting(sql, trashSize));
  const whole = { now, size: everywhere, onlyBin: null };
  if (limit !== null) return { ...whole, limit, limitedBy: own === null ? 'all' : 'user' };
  if (quota === null) return { ...whole, limit, limitedBy: null };
  const half = Math.floor(Math.max(0, quota - used) / 2);
  return { now, limit: half, limitedBy: 'quota', size: atHome, onlyBin: homeId };
}

export function excessOf({ size, limit }: Space): number {
  return size - (limit ?? Infinity);
}

export function counts({ onlyBin }: Space, { binId }: { binId: number }): boolean {
  return onlyBin === null || onlyBin === binId;
}

/** Sets a user's own limit. Null returns them to the limit for all users. */
export async function setUserLimit(db: Database, uid: string, bytes: number | null): Promise<void> {
  const prisma = await db.prisma();
  await prisma.user.updateMany({ where: { uid }, data: { trashLimit: bytes } });
}
