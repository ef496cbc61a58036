// Compares a hash of each folder's listing with a hash of its index rows, so that unchanged folders
// are skipped cheaply.
import { hash } from 'node:crypto';
import type { Sql } from '../../db/sql.js';
import type { Entry } from '../../storage/driver.js';
import { IN_PLACE } from '../index/rows.js';
import type { Listing } from './walk.js';

export interface Indexed {
  /** Null if the index has nothing in the folder. */
  digest: string | null;
  subfolders: number[] | null;
}

// A slash is a safe separator, because no name contains one. The LIMIT avoids hashing all the rows
// of a large folder that has been emptied.
const DIGESTS = `
  SELECT digest, subfolders FROM unnest($1::bigint[], $2::int[]) WITH ORDINALITY AS folder (id, size, n), LATERAL (
    SELECT md5(convert_to(string_agg(
        concat(name, '/', left(type, 1), '/', version, '/', stable_id, CASE WHEN metadata_due THEN '/due' END), '//'), 'UTF8')) AS digest,
      json_agg(id) FILTER (WHERE type = 'directory') AS subfolders
    FROM (SELECT * FROM nightshift.files f WHERE f.parent_id = folder.id AND ${IN_PLACE} ORDER BY name LIMIT folder.size + 1) f
  ) indexed ORDER BY n`;

/** Reads the index's digest for each listing that covers a whole folder. */
export async function readIndexed(
  tx: Sql,
  listings: Listing[],
): Promise<Map<Listing, Indexed | undefined>> {
  const whole = listings.filter((it) => it.whole && it.state === 'complete' && it.only === null);
  if (whole.length === 0) return new Map();
  const { rows } = await tx.query<Indexed>(DIGESTS, [
    whole.map(({ folder }) => folder.id),
    whole.map(({ entries }) => entries.length),
  ]);
  return new Map(whole.map((listing, index) => [listing, rows[index]]));
}

/**
 * If the database and JavaScript sort names differently, the digests differ. The folder is then
 * compared in full, which is only slower.
 */
export function digestOf(entries: Entry[]): string | null {
  if (entries.length === 0) return null;
  const lines = entries
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map((it) => `${it.name}/${it.type.charAt(0)}/${it.version}/${it.stableId ?? ''}`);
  return hash('md5', lines.join('//'));
}
