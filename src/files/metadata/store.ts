// Reads and writes the stored metadata of files, and keeps its index in step.
import { LOCK } from '../../db/locks.js';
import type { Sql } from '../../db/sql.js';
import {
  MAX_INDEXED_BYTES,
  MAX_INDEXED_ITEMS,
  type FileMetadata,
  type MetadataValue,
} from './values.js';

export interface Written extends MetadataValue {
  fileId: number;
  key: string;
  /** Null if a person edited the key. If there is no value either, they removed it. */
  provider: string | null;
}

/**
 * Planner settings for a first scan, whose stale statistics would otherwise cause a full table scan
 * for each batch.
 */
export const PLAIN_PLANS = `set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)`;

/** An expression for the FileMetadata of a file. */
export const metadataOf = (fileId: string) => `(
  SELECT coalesce(json_object_agg(ns_v.key, json_build_object('value', ns_v.value, 'type', ns_v.type,
    'indexed', coalesce(ns_k.indexed, false)) ORDER BY ns_v.key), '{}')
  FROM nightshift.metadata_values ns_v LEFT JOIN nightshift.metadata_keys ns_k USING (key)
  WHERE ns_v.file_id = ${fileId} AND ns_v.value IS NOT NULL)`;

export async function readMetadata(sql: Sql, ids: number[]): Promise<Map<number, FileMetadata>> {
  const { rows } = await sql.query<{ id: number; metadata: FileMetadata }>(
    `SELECT id::float8, ${metadataOf('id')} AS metadata FROM unnest($1::bigint[]) id`,
    [ids],
  );
  return new Map(rows.map(({ id, metadata }) => [id, metadata]));
}

/** A statement that indexes those of `values` whose keys are indexed. */
export const indexValues = (values: string) => `
  INSERT INTO nightshift.metadata_index (file_id, key, item, storage_id, number, text)
  SELECT v.file_id, v.key, n, (SELECT storage_id FROM nightshift.files WHERE id = v.file_id),
    CASE jsonb_typeof(item) WHEN 'number' THEN item::float8 WHEN 'boolean' THEN item::boolean::int END,
    CASE jsonb_typeof(item) WHEN 'string' THEN item #>> '{}' END
  FROM ${values} v, jsonb_array_elements(
    CASE jsonb_typeof(v.value) WHEN 'array' THEN v.value ELSE jsonb_build_array(v.value) END
  ) WITH ORDINALITY AS items (item, n)
  WHERE v.key = ANY (ARRAY(SELECT key FROM nightshift.metadata_keys WHERE indexed))
    AND jsonb_typeof(item) IN ('number', 'boolean', 'string')
    AND n <= ${MAX_INDEXED_ITEMS} AND octet_length(item #>> '{}') <= ${MAX_INDEXED_BYTES}
  ON CONFLICT DO NOTHING`;

const WRITE = `
  WITH given AS (
    SELECT (e->>0)::bigint AS file_id, e->>1 AS key, e->>2 AS type, e->4 AS value, e->>3 AS provider
    FROM jsonb_array_elements($1) e
  ), dropped AS (
    DELETE FROM nightshift.metadata_values WHERE file_id = ANY ($3::bigint[])
      AND $2::jsonb -> file_id::text ? provider AND (file_id, key) NOT IN (SELECT file_id, key FROM given)
  ), written AS (
    INSERT INTO nightshift.metadata_values AS old (file_id, key, type, value, provider) SELECT * FROM given
    ON CONFLICT (file_id, key) DO UPDATE SET type = excluded.type, value = excluded.value, provider = excluded.provider
    WHERE (old.provider IS NOT NULL OR excluded.provider IS NULL) AND old IS DISTINCT FROM excluded
    RETURNING file_id, key, value
  ), unindexed AS (
    DELETE FROM nightshift.metadata_index
    WHERE file_id = ANY ($3::bigint[]) AND (file_id, key) IN (SELECT file_id, key FROM written)
  )
  SELECT coalesce(json_agg(written), '[]')::text AS written FROM written`;

const INDEX = indexValues(
  '(SELECT * FROM jsonb_to_recordset($1) AS (file_id bigint, key text, value jsonb))',
);

/**
 * Stores values. The caller must have locked the files' rows. For each provider in `finished`, keys
 * that are not in `values` are deleted. Manual edits are never overwritten by a provider.
 */
export async function writeValues(
  tx: Sql,
  values: Written[],
  finished: ReadonlyMap<number, string[]> = new Map(),
): Promise<void> {
  await tx.query(`SELECT pg_advisory_xact_lock_shared(${LOCK.metadataKeys}, 0), ${PLAIN_PLANS}`);
  const records = values.map(({ fileId, key, type, provider, value }) =>
    value === undefined ? [fileId, key, type, provider] : [fileId, key, type, provider, value],
  );
  const { rows } = await tx.query<{ written: string }>(WRITE, [
    JSON.stringify(records),
    JSON.stringify(Object.fromEntries(finished)),
    [...new Set([...finished.keys(), ...values.map(({ fileId }) => fileId)])],
  ]);
  await tx.query(INDEX, [rows[0]?.written]);
}
