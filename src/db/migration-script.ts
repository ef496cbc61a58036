// Writes the migrations as one SQL statement, for psql or another migration tool to apply.
import { appHistory } from './app-migrations.js';
import {
  DELIVERY_LICENCE,
  DELIVERY_LOCK,
  DELIVERY_MIGRATIONS,
} from './generated/delivery-migrations.js';
import { LOCK } from './locks.js';
import { CREATE_RECORD, ownHistory } from './migrate.js';
import { oldestBuildAfter, type History, type Migration } from './migration-history.js';

/** How one history is kept, as SQL about a migration's name and checksum. */
interface Bookkeeping {
  /** The rows of that name, with a column `checksum`. */
  rows(name: string): string;
  insert(name: string, checksum: string): string;
}

const HEADING = `-- Brings a database up to date for Nightshift, whether it is empty or has some of these migrations.
-- It is one statement, so it applies wholly or not at all, and it can be run again.
`;

/** `folders` has the migrations of each app. It has no BEGIN or COMMIT, so a tool can put its own around it. */
export function scriptOfMigrations(
  folders: ReadonlyMap<string, string>,
  own = ownHistory(),
): string {
  const apps = [...folders].flatMap(([app, folder]) => steps(appHistory(app, folder), ofApp(app)));
  return (
    HEADING +
    block([
      `PERFORM pg_advisory_xact_lock(${LOCK.migration}, 0);`,
      // IF NOT EXISTS would still ask for the right to create, which the role may lack.
      `IF to_regnamespace('nightshift') IS NULL THEN CREATE SCHEMA nightshift; END IF;`,
      `IF to_regclass('nightshift._prisma_migrations') IS NULL THEN${CREATE_RECORD};\nEND IF;`,
      ...steps(own, ofNightshift(own)),
      ...deliverySteps(),
      ...(apps.length > 0 ? [searchPath("'public'"), ...apps] : []),
    ])
  );
}

/** Only the tables that BullMQ needs to deliver without Redis, which a worker would otherwise make when it starts. */
export function scriptOfDelivery(): string {
  return block(deliverySteps());
}

function block(statements: string[]): string {
  const body = [
    `DECLARE usual_path text := current_setting('search_path');\nBEGIN`,
    ...statements,
    searchPath('usual_path'),
    'END',
  ];
  return `DO ${quoted(`\n${body.join('\n\n')}\n`, 'nightshift')};\n`;
}

function steps(history: History, books: Bookkeeping): string[] {
  const step = (migration: Migration) => {
    const [name, checksum] = [literal(migration.name), literal(migration.checksum)];
    const oldest = oldestBuildAfter(migration, history);
    return [
      `IF NOT EXISTS (SELECT FROM ${books.rows(name)} AND checksum = ${checksum}) THEN`,
      `IF EXISTS (SELECT FROM ${books.rows(name)}) THEN`,
      `  RAISE EXCEPTION 'migration % differs from the one that the database was made with', ${name};`,
      'END IF;',
      `EXECUTE ${quoted(`\n${migration.script}`, 'migration')};`,
      `${books.insert(name, checksum)};`,
      ...(oldest === undefined
        ? []
        : [
            `INSERT INTO nightshift.agreements VALUES (${literal(history.oldestBuildKey)}, ${literal(oldest)}) ON CONFLICT (key) DO UPDATE SET value = excluded.value;`,
          ]),
      'END IF;',
    ].join('\n');
  };
  return history.migrations.map(step);
}

/** What was recorded before the first migration is an app's, as `withoutStrays` in migrate.ts explains. */
const ofNightshift = ({ migrations: [first] }: History): Bookkeeping => ({
  rows: (name) =>
    `nightshift._prisma_migrations WHERE migration_name = ${name}
  AND finished_at >= (SELECT min(finished_at) FROM nightshift._prisma_migrations WHERE migration_name = ${literal(first?.name ?? '')})`,
  insert: (name, checksum) =>
    `INSERT INTO nightshift._prisma_migrations (id, checksum, migration_name, finished_at, applied_steps_count)
  VALUES (gen_random_uuid(), ${checksum}, ${name}, clock_timestamp(), 1)`,
});

const ofApp = (app: string): Bookkeeping => ({
  rows: (name) => `nightshift.app_migrations WHERE app = ${literal(app)} AND name = ${name}`,
  insert: (name, checksum) =>
    `INSERT INTO nightshift.app_migrations VALUES (${literal(app)}, ${name}, ${checksum})`,
});

/** Under BullMQ's lock and in its record, so that it finds them done. */
function deliverySteps(): string[] {
  return [
    `-- The tables and functions of BullMQ, for delivery without Redis. They have this licence:
${DELIVERY_LICENCE.replace(/^/gm, '-- ')}
PERFORM pg_advisory_xact_lock(${DELIVERY_LOCK}, hashtext('nightshift'));`,
    searchPath("'nightshift'"),
    `IF to_regclass('nightshift.migration') IS NULL THEN
  CREATE TABLE nightshift.migration (
    version integer PRIMARY KEY,
    name text NOT NULL,
    min_client_version integer NOT NULL,
    applied_at timestamptz NOT NULL DEFAULT now()
  );
END IF;`,
    ...DELIVERY_MIGRATIONS.map(
      ({ version, name, minClientVersion, script }) =>
        `IF NOT EXISTS (SELECT FROM nightshift.migration WHERE version >= ${version}) THEN
EXECUTE ${quoted(`\n${script}`, 'migration')};
INSERT INTO nightshift.migration (version, name, min_client_version) VALUES (${version}, ${literal(name)}, ${minClientVersion});
END IF;`,
    ),
  ];
}

const searchPath = (value: string) => `PERFORM set_config('search_path', ${value}, true);`;

const literal = (text: string) => (/^[\w :.-]*$/.test(text) ? `'${text}'` : quoted(text, 'text'));

/** In dollar quotes, with a tag that the text does not hold. */
function quoted(text: string, tag: string): string {
  return text.includes(`$${tag}`) ? quoted(text, `${tag}_`) : `$${tag}$${text}$${tag}$`;
}
