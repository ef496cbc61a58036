// Applies the migrations in prisma/migrations, recording them as Prisma Migrate would.
import { createHash, randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, errorMessage, NightshiftError } from '../core/errors.js';
import { packagePath } from '../core/package.js';
import { readTextFile } from '../core/text-file.js';
import { own } from './driver.js';
import { LOCK } from './locks.js';
import { applying, NO_TIMEOUTS } from './session-settings.js';
import { onlyRow, type Sql } from './sql.js';

export interface Migration {
  name: string;
  script: string;
  checksum: string;
}

const CREATE_RECORD = `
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

/** Whose migrations they are, and where it is recorded which have been applied. */
export interface History {
  /** As messages name it. */
  owner: string;
  folder: string;
  applied(sql: Sql): Promise<Pick<Migration, 'name' | 'checksum'>[]>;
  apply(sql: Sql, migration: Migration): Promise<void>;
}

/** `connection` must be one connection, outside a transaction. Safe from many processes at once. */
export function migrate(connection: Sql, folder = packagePath('prisma/migrations')): Promise<void> {
  return bringUpToDate(connection, { owner: 'Nightshift', folder, applied, apply });
}

export async function bringUpToDate(connection: Sql, history: History): Promise<void> {
  const migrations = readMigrations(history.folder);
  while ((await pending(connection, history, migrations)).length > 0) {
    // A transaction's lock, not a session's, so that producers can come through a pooler.
    await connection.query(
      `BEGIN ISOLATION LEVEL READ COMMITTED; ${applying(NO_TIMEOUTS, 'transaction')};
       SELECT pg_advisory_xact_lock(${LOCK.migration}, 0)`,
    );
    try {
      const [next] = await pending(connection, history, migrations);
      if (next) await history.apply(connection, next);
      await connection.query('COMMIT');
    } catch (error) {
      await connection.query('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }
}

function readMigrations(folder: string): Migration[] {
  const names = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => entry.name);
  return names.sort().map((name) => {
    // Git on Windows can change the line endings, which must not look like an edit.
    const script = readTextFile(join(folder, name, 'migration.sql')).replaceAll('\r\n', '\n');
    return { name, script, checksum: createHash('sha256').update(script).digest('hex') };
  });
}

async function applied(sql: Sql) {
  const record = await sql.query(
    `SELECT FROM pg_tables WHERE schemaname = 'nightshift' AND tablename = '_prisma_migrations'`,
  );
  if (record.rows.length === 0) return [];
  const { rows } = await sql.query<{ name: string; checksum: string }>(
    'SELECT migration_name AS name, checksum FROM nightshift._prisma_migrations WHERE finished_at IS NOT NULL',
  );
  return rows;
}

async function pending(sql: Sql, history: History, migrations: Migration[]): Promise<Migration[]> {
  const done = await history.applied(sql);
  for (const { name, checksum } of done) {
    const known = migrations.find((migration) => migration.name === name);
    if (!known) {
      throw new NightshiftError(
        `the database is newer than this build (it has migration ${name}); upgrade ${history.owner}`,
      );
    }
    if (known.checksum !== checksum) {
      throw new NightshiftError(
        `migration ${name} differs from the one that the database was made with; reinstall ${history.owner}`,
      );
    }
  }
  return migrations.filter(({ name }) => !done.some((row) => row.name === name));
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
    const advice =
      errorCode(error) === '42501'
        ? '; let the database user create or own the schema "nightshift"'
        : '';
    throw new NightshiftError(`migration ${name} failed: ${errorMessage(error)}${advice}`, {
      cause: error,
    });
  }
}
