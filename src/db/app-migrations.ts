// Applies the migrations of apps' own tables, from folders as Prisma Migrate makes them.
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { errorMessage, NightshiftError } from '../core/errors.js';
import { readTextFile } from '../core/text-file.js';
import {
  bringUpToDate,
  type Applied,
  type History,
  type MigrateOptions,
  type Migration,
} from './migration-history.js';
import type { Sql } from './sql.js';

/** `folders` has one for each app's id. Gives what it applied, each as `APP/NAME`. */
export async function migrateApps(
  connection: Sql,
  folders: ReadonlyMap<string, string>,
  options: MigrateOptions = {},
): Promise<string[]> {
  const done: string[] = [];
  for (const [app, folder] of folders) {
    const names = await bringUpToDate(connection, appHistory(app, folder), options);
    done.push(...names.map((name) => `${app}/${name}`));
  }
  return done;
}

export function appHistory(app: string, folder: string): History {
  const migrations = readMigrations(folder);
  return {
    owner: `the app ${app}`,
    migrations,
    oldestBuildKey: `oldest-build:${app}`,
    remedy:
      'run "nightshift db:migrate" with that app, or call migrate({ databaseUrl, appMigrations }) from nightshift/client or nightshift-core/client',
    async applied(sql) {
      const text =
        'SELECT name, checksum FROM nightshift.app_migrations WHERE app = $1 ORDER BY name';
      const { rows } = await sql.query<Applied>(text, [app]);
      refuseRewritten(app, rows, migrations);
      return rows;
    },
    apply: (sql, migration) => apply(sql, app, migration),
  };
}

function readMigrations(folder: string): Migration[] {
  const names = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => entry.name);
  return names.sort().map((name) => {
    // It gives every line ending as \n, so a checkout on Windows does not look like an edit.
    const script = readTextFile(join(folder, name, 'migration.sql'));
    return { name, script, checksum: createHash('sha256').update(script).digest('hex') };
  });
}

/** An older build only lacks migrations. One whose migrations were renamed or squashed would run them again. */
function refuseRewritten(app: string, applied: Applied[], migrations: Migration[]): void {
  const missingFrom = (list: Applied[]) => (one: Applied) =>
    !list.some(({ name }) => name === one.name);
  const gone = applied.filter(missingFrom(migrations));
  for (const { name, checksum } of migrations.filter(missingFrom(applied))) {
    const renamed = gone.find((row) => row.checksum === checksum);
    if (renamed) {
      throw new NightshiftError(
        `migration ${name} of the app ${app} has already been applied as ${renamed.name}; give it that name again`,
      );
    }
    const later = gone.find((row) => row.name > name);
    if (later) {
      throw new NightshiftError(
        `the database has migration ${later.name}, which this build lacks, but not the earlier ${name}; use a build of the app ${app} that has both`,
      );
    }
  }
}

async function apply(sql: Sql, app: string, { name, script, checksum }: Migration): Promise<void> {
  try {
    // For a role that is named "nightshift", a table would otherwise be made in Nightshift's schema.
    await sql.query('SET LOCAL search_path = public');
    await sql.query(script);
    await sql.query('INSERT INTO nightshift.app_migrations VALUES ($1, $2, $3)', [
      app,
      name,
      checksum,
    ]);
  } catch (error) {
    const message = `migration ${name} of the app ${app} failed: ${errorMessage(error)}`;
    throw new NightshiftError(message, { cause: error });
  }
}
