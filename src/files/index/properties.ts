// The properties that WebDAV clients store on files for themselves. Nightshift does not look inside.
import { InvalidInputError } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import type { Sql } from '../../db/sql.js';
import { childNamed, childrenOf, type FileRow } from './rows.js';

const MAX_PROPERTIES = 100;
/** The limit on the total size of one file's properties. */
export const MAX_BYTES = 64 * 1024;

/** For each file, the XML of its properties by their names, which are `{namespace}name`. */
export async function readProperties(sql: Sql, ids: number[], only?: string[]) {
  const { rows } = await sql.query<{ id: number; pairs: [string, string][] }>(
    `SELECT file_id::float8 AS id, json_agg(ARRAY[name, xml] ORDER BY name) AS pairs
     FROM nightshift.file_properties WHERE file_id = ANY ($1::bigint[]) AND ($2::text[] IS NULL OR name = ANY ($2))
     GROUP BY file_id`,
    [ids, only],
  );
  return new Map(rows.map(({ id, pairs }) => [id, new Map(pairs)]));
}

/** Sets a file's properties. A null value removes the property. */
export function writeProperties(db: Database, fileId: number, changes: Map<string, string | null>) {
  return db.transaction(async (tx) => {
    await tx.query('SELECT FROM nightshift.files WHERE id = $1 FOR NO KEY UPDATE', [fileId]);
    await tx.query(
      'DELETE FROM nightshift.file_properties WHERE file_id = $1 AND name = ANY ($2)',
      [fileId, [...changes.keys()]],
    );
    await tx.query(
      `INSERT INTO nightshift.file_properties
       SELECT $1, * FROM unnest($2::text[], $3::text[]) AS given (name, xml) WHERE xml IS NOT NULL`,
      [fileId, [...changes.keys()], [...changes.values()]],
    );
    const { rows } = await tx.query(
      'SELECT FROM nightshift.file_properties WHERE file_id = $1 HAVING count(*) > $2 OR sum(octet_length(xml)) > $3',
      [fileId, MAX_PROPERTIES, MAX_BYTES],
    );
    if (rows.length > 0)
      throw new InvalidInputError(
        `a file has room for ${MAX_PROPERTIES} properties of clients, of ${MAX_BYTES} bytes in all`,
      );
  });
}

/** Gives a copy, and all below it, the properties and the times of the originals. */
export async function copyProperties(
  tx: Sql,
  from: FileRow,
  to: FileRow | undefined,
): Promise<void> {
  await tx.query(
    `WITH RECURSIVE pairs AS (
       SELECT $1::bigint AS source, $2::bigint AS target, $3::bigint AS mtime
       UNION ALL SELECT old.id, f.id, old.mtime
       FROM pairs, LATERAL (SELECT * FROM ${childrenOf('pairs.source')}) old, ${childNamed('pairs.target', 'old.name')}
     ), timed AS (
       UPDATE nightshift.files f SET mtime = pairs.mtime FROM pairs WHERE f.id = target AND f.type = 'file'
     )
     INSERT INTO nightshift.file_properties
     SELECT target, name, xml FROM pairs JOIN nightshift.file_properties ON file_id = source
     WHERE target IS NOT NULL ON CONFLICT DO NOTHING`,
    [from.id, to?.id, from.mtime],
  );
}
