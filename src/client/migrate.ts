// Migrates a database as a step of its own, for deployments whose processes may not.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkDatabaseUrl, readDatabaseUrl, readEnvironment, readHome } from '../core/config.js';
import { errorMessage, InvalidInputError, NightshiftError, quote } from '../core/errors.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import type { Location } from '../db/open.js';

export interface MigrationScriptOptions {
  /** For each app that calls `app.migrations`, its id and that folder. */
  appMigrations?: Record<string, string | URL>;
}

export interface MigrateOptions extends MigrationScriptOptions {
  /** Without it: `DATABASE_URL`, or else the embedded database. */
  databaseUrl?: string;
}

export interface Migrated {
  /** The names of the migrations that the database lacked. An app's is `APP/NAME`. */
  applied: string[];
}

/** Applies the migrations that the database lacks, and disconnects. Safe from many processes at once. */
export async function migrate(options: MigrateOptions = {}): Promise<Migrated> {
  refuseUnknownOptions('migrate', options, ['databaseUrl', 'appMigrations']);
  const migrations = foldersOf('migrate', options);
  const env = [undefined, 'embedded'].includes(options.databaseUrl)
    ? readEnvironment()
    : process.env;
  const databaseUrl =
    options.databaseUrl === undefined
      ? readDatabaseUrl(env)
      : checkDatabaseUrl('databaseUrl', options.databaseUrl);
  return migrateAt({ databaseUrl, home: readHome(env), migrations });
}

/** The same as SQL, which needs no database to be written. It can be applied to any database, any number of times. */
export async function migrationScript(options: MigrationScriptOptions = {}): Promise<string> {
  refuseUnknownOptions('migrationScript', options, ['appMigrations']);
  const folders = foldersOf('migrationScript', options);
  return (await import('../db/migration-script.js')).scriptOfMigrations(folders);
}

/** @internal */
export async function migrateAt(location: Location): Promise<Migrated> {
  const [{ Database }, { scriptOfDelivery }] = await Promise.all([
    import('../db/database.js'),
    import('../db/migration-script.js'),
  ]);
  const applied: string[] = [];
  const db = new Database({
    ...location,
    migrate: true,
    onMigrated: (names) => applied.push(...names),
  });
  try {
    await db.connection();
    await db
      .briefTransaction((tx) => tx.query(scriptOfDelivery()))
      .catch((cause: unknown) => {
        const message = `cannot make the tables for delivery without Redis: ${errorMessage(cause)}; migrate as the owner of the schema "nightshift"`;
        throw new NightshiftError(message, { cause });
      });
    return { applied };
  } finally {
    await db.close();
  }
}

function foldersOf(
  subject: string,
  { appMigrations = {} }: MigrationScriptOptions,
): Map<string, string> {
  const given: unknown = appMigrations;
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    throw new InvalidInputError(
      `${subject}: "appMigrations" must give a folder for each app's id, such as { shop: './migrations' }, got ${quote(given)}`,
    );
  }
  const entries = Object.entries(given).map(([app, place]: [string, unknown]): [string, string] => {
    const folder = place instanceof URL ? fileURLToPath(place) : resolve(String(place));
    if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [app, folder];
    throw new InvalidInputError(
      `${subject}: there is no folder ${folder} for the migrations of the app ${app}`,
    );
  });
  return new Map(entries);
}
