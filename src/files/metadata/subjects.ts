// The files that are about to be read, with what is known of their metadata.
import type { Sql } from '../../db/sql.js';
import { COLUMNS, PRESENT, type FileRow } from '../index/rows.js';
import type { Place } from '../place.js';

/** prisma/metadata.prisma explains `jobId`, `versions` and `heard`. */
export interface Subject extends FileRow, Place {
  storageId: number;
  present: boolean;
  stored: Record<string, unknown> | null;
  jobId: string | null;
  /** The time since the change that added the file's job. */
  ageMs: number | null;
  versions: Record<string, number>;
  heard: Record<string, boolean>;
}

// LATERAL forces one index lookup per file, even with stale statistics.
const SUBJECTS = `
  SELECT ${COLUMNS}, ${PRESENT} AS present, f.storage_id AS "storageId", s.backend, s.options,
    m.job_id AS "jobId", 1000 * extract(epoch FROM now() - m.requested_at)::float8 AS "ageMs",
    coalesce(m.versions, '{}') AS versions, coalesce(m.heard, '{}') AS heard,
    (SELECT jsonb_object_agg(key, value) FROM nightshift.metadata_values
     WHERE file_id = f.id AND value IS NOT NULL) AS stored
  FROM unnest($1::bigint[]) AS wanted (id)
  JOIN LATERAL (SELECT * FROM nightshift.files WHERE id = wanted.id LIMIT 1) f ON true
  JOIN nightshift.storages s ON s.id = f.storage_id
  LEFT JOIN LATERAL (SELECT * FROM nightshift.metadata_states WHERE file_id = f.id LIMIT 1) m ON true
  ORDER BY f.id`;

export async function readSubjects(sql: Sql, ids: number[]): Promise<Subject[]> {
  return (await sql.query<Subject>(SUBJECTS, [ids])).rows;
}

/** The same file without its record of providers, so that all of them read it again. */
export function afresh(subject: Subject): Subject {
  return { ...subject, versions: {}, heard: {} };
}
