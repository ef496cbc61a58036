// Reads the definitions that workers have published.
import type { z } from 'zod';
import type { Sql } from '../db/sql.js';
import type { Spec } from '../definitions/spec.js';
import type { JobType } from './new-job.js';

const schemas = new Map<string, z.ZodType | undefined>();

/** What the cluster knows of a type: nothing but its name, if no worker has ever published it. */
export async function readJobType(sql: Sql, type: string): Promise<JobType> {
  // As text, because this can run in a caller's Prisma transaction.
  const { rows } = await sql.query<{
    version: string;
    spec: string;
    schema: string;
    id: string | null;
  }>(
    `SELECT version, (spec || jsonb_build_object('sensitive', nightshift.sensitive_arguments(type)))::text AS spec,
       args_schema::text AS schema, schema_id AS id FROM nightshift.definitions WHERE type = $1 AND in_force`,
    [type],
  );
  const [found] = rows;
  if (!found) return { type };
  if (!schemas.has(found.version)) {
    // Loaded here, so that a command which only lists types does without zod.
    const { schemaFromJson } = await import('./json-schema.js');
    schemas.set(found.version, schemaFromJson(found.schema));
  }
  return {
    type,
    spec: JSON.parse(found.spec) as Spec,
    schema: schemas.get(found.version),
    schemaId: found.id,
  };
}

export async function listPublishedTypes(sql: Sql): Promise<{ type: string; queue: string }[]> {
  const { rows } = await sql.query<{ type: string; queue: string }>(
    `SELECT type, spec->>'queue' AS queue FROM nightshift.definitions WHERE in_force ORDER BY type`,
  );
  return rows;
}

export async function listDefinitions(
  sql: Sql,
): Promise<{ type: string; spec: Spec; argsSchema: unknown }[]> {
  const { rows } = await sql.query<{ type: string; spec: Spec; argsSchema: unknown }>(
    'SELECT type, spec, args_schema AS "argsSchema" FROM nightshift.definitions WHERE in_force ORDER BY type',
  );
  return rows;
}
