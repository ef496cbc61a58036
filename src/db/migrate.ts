// Applies Nightshift's own migrations, which the build puts into the code, recording them as Prisma Migrate would.
import { randomUUID } from 'node:crypto';
import { errorCode, errorMessage, NightshiftError } from '../core/errors.js';
import { own } from './driver.js';
import { MIGRATIONS } from './generated/migrations.js';
import {
  bringUpToDate,
  INSUFFICIENT_PRIVILEGE,
  type Applied,
  type History,
  type MigrateOptions,
  type Migration,
} from './migration-history.js';
import { onlyRow, type Sql } from './sql.js';

export const CREATE_RECORD = `
  CREATE TABLE IF NOT EXISTS nightshift._prisma_migrations (
    id varchar(36) PRIMARY KEY,
    checksum varchar(64) NOT NULL,
    finished_at timestamptz,
    migration_name varchar(255) NOT NULL,
    logs text,
    rolled_back_at timestamptz,
    started_at timestamptz NOT NULL DEFAULT now(),
    applied_steps_count integer NOT NULL DEFAULT 0
  )`;

const ADVICE: Record<string, string> = {
  [INSUFFICIENT_PRIVILEGE]:
    '; let the database user create or own the schema "nightshift", or run "nightshift db:migrate" as one who does',
  // The tables of a role that is named "nightshift" go into that schema unless they name another.
  '42P07':
    '; if that is a table of your own, move it out of the schema "nightshift" with ALTER TABLE ... SET SCHEMA public',
};

/** Gives the names of those that it applied. `connection` must be one connection, outside a transaction. */
export function migrate(
  connection: Sql,
  { migrations, ...options }: MigrateOptions & { migrations?: readonly Migration[] } = {},
): Promise<string[]> {
  return bringUpToDate(connection, ownHistory(migrations), options);
}

export function ownHistory(migrations: readonly Migration[] = MIGRATIONS): History {
  return {
    owner: 'Nightshift',
    migrations,
    oldestBuildKey: 'oldest-build',
    remedy:
      'run "nightshift db:migrate", or call migrate({ databaseUrl }) from nightshift/client or nightshift-core/client',
    applied: async (sql) => withoutStrays(await recorded(sql, migrations), migrations),
    apply,
  };
}

interface Recorded extends Applied {
  /** It was applied before Nightshift's first migration, or that has not been applied. */
  early: boolean;
}

async function recorded(sql: Sql, [first]: readonly Migration[]): Promise<Recorded[]> {
  const record = await sql.query(
    `SELECT FROM pg_tables WHERE schemaname = 'nightshift' AND tablename = '_prisma_migrations'`,
  );
  if (record.rows.length === 0) return [];
  const { rows } = await sql.query<Recorded>(
    `SELECT migration_name AS name, checksum,
       coalesce(finished_at < min(finished_at) FILTER (WHERE migration_name = $1) OVER (), true) AS early
     FROM nightshift._prisma_migrations WHERE finished_at IS NOT NULL`,
    [first?.name],
  );
  return rows;
}

/**
 * Bundled into an app, the client of release 0.1.0 recorded that app's migrations here. It could do
 * so only before any of Nightshift's were applied, and their names can be anything, even one of ours.
 */
function withoutStrays(rows: Recorded[], migrations: readonly Migration[]): Applied[] {
  const last = migrations.at(-1)?.name ?? '';
  return rows.filter(({ name, checksum, early }) => {
    const known = migrations.find((migration) => migration.name === name);
    if (known) return known.checksum === checksum || !early;
    return !early && /^\d{4}_/.test(name) && name.slice(0, 4) > last.slice(0, 4);
  });
}

async function apply(sql: Sql, { name, script, checksum }: Migration): Promise<void> {
  try {
    // IF NOT EXISTS would still ask for the right to create schemas, which the role may lack.
    const { missing } = onlyRow(
      await sql.query<{ missing: boolean }>(
        own(`SELECT to_regnamespace('nightshift') IS NULL AS missing`),
      ),
    );
    if (missing) await sql.query('CREATE SCHEMA nightshift');
    await sql.query(CREATE_RECORD);
    await sql.query(script);
    await sql.query(
      `INSERT INTO nightshift._prisma_migrations (id, checksum, migration_name, finished_at, applied_steps_count)
       VALUES ($1, $2, $3, clock_timestamp(), 1)`,
      [randomUUID(), checksum, name],
    );
  } catch (error) {
    const advice = ADVICE[errorCode(error) ?? ''] ?? '';
    throw new NightshiftError(`migration ${name} failed: ${errorMessage(error)}${advice}`, {
      cause: error,
    });
  }
}
