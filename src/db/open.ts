// Opens the database: finds it, checks that it will do, and migrates it.
import type { PoolClient } from 'pg';
import type { Config, Environment } from '../core/config.js';
import { parseConnectionString, withPlusAsSpace } from '../core/connection-string.js';
import { errorMessage, InvalidInputError, NightshiftError } from '../core/errors.js';
import { migrateApps } from './app-migrations.js';
import { placeOf, resolveTarget, type Target } from './connect/target.js';
import { warningsAbout } from './connect/warnings.js';
import { Connections } from './connections.js';
import { own } from './driver.js';
import { migrate } from './migrate.js';
import type { Outages } from './outages.js';
import { onlyRow, type Sql } from './sql.js';

export interface Location extends Pick<Config, 'databaseUrl' | 'home'> {
  /** The folder of each app that has migrations. */
  migrations?: ReadonlyMap<string, string>;
  /** With `false`, a database that is behind is an error, and is not migrated. The default is `true`. */
  migrate?: boolean;
  /** Hears the names of the migrations that were applied. */
  onMigrated?: (names: string[]) => void;
  /** Hears what the user should know about the connection, each thing once. */
  warn?: (message: string) => void;
}

export interface Opened {
  connections: Connections;
  close: () => Promise<void>;
}

const MINIMUM_VERSION = 14;

export async function open(
  location: Location,
  sessionName: string,
  outages: Outages,
): Promise<Opened> {
  const { url, release } = await locate(location);
  const warn = eachOnce(location.warn);
  // The PG* variables are meant for some other server than the embedded one.
  const env = location.databaseUrl === 'embedded' ? {} : process.env;
  const { connections, client } = await byEitherReading(url, (text) =>
    connect(resolve(text, sessionName, env), outages, warn),
  ).catch(async (error: unknown) => {
    await release();
    throw error;
  });
  const close = () => connections.close().then(release);
  try {
    // The connection then goes back to the pool, so a short command makes no other.
    const sql: Sql = { query: (text, values) => connections.send(text, values, client) };
    await prepare(sql, location).finally(() => client.release());
  } catch (error) {
    await close();
    throw error;
  }
  return { connections, close };
}

async function locate({
  databaseUrl,
  home,
}: Location): Promise<{ url: string; release: () => Promise<void> }> {
  if (databaseUrl === undefined) {
    throw new InvalidInputError(
      'DATABASE_URL is not set, and it has no default when NODE_ENV is production',
    );
  }
  if (databaseUrl !== 'embedded') return { url: databaseUrl, release: () => Promise.resolve() };
  const { useEmbeddedDatabase } = await import('./embedded/use.js');
  return useEmbeddedDatabase(home);
}

/** Reads the URL as libpq does, and if that does not connect, as the driver does. */
async function byEitherReading<Result>(
  url: string,
  use: (url: string) => Promise<Result>,
): Promise<Result> {
  try {
    return await use(url);
  } catch (error) {
    const other = withPlusAsSpace(url);
    if (other === undefined) throw error;
    try {
      return await use(other);
    } catch {
      throw error;
    }
  }
}

function resolve(text: string, sessionName: string, env: Environment): Target {
  const given = parseConnectionString('DATABASE_URL', text);
  try {
    return resolveTarget(given, sessionName, env);
  } catch (error) {
    const message = `cannot connect to PostgreSQL: ${errorMessage(error)}; check DATABASE_URL`;
    throw new InvalidInputError(message, { cause: error });
  }
}

async function connect(
  target: Target,
  outages: Outages,
  warn: (message: string) => void,
): Promise<{ connections: Connections; client: PoolClient }> {
  const connections = new Connections(target, outages, (client) =>
    warningsAbout(client, target).forEach(warn),
  );
  try {
    return { connections, client: await connections.share('statements').connect() };
  } catch (error) {
    await connections.close();
    const [only, ...others] = target.hosts;
    const place = only && others.length === 0 ? ` at ${placeOf(only)}` : '';
    const reasons = [errorMessage(error), ...target.doubts].join('; ');
    const message = `cannot connect to PostgreSQL${place}: ${reasons}; check DATABASE_URL`;
    throw new NightshiftError(message, { cause: error });
  }
}

function eachOnce(warn: Location['warn']): (message: string) => void {
  const said = new Set<string>();
  return (message) => {
    if (!said.has(message)) warn?.(message);
    said.add(message);
  };
}

async function prepare(sql: Sql, location: Location): Promise<void> {
  const { version, encoding } = onlyRow(
    await sql.query<{ version: number; encoding: string }>(
      own(
        `SELECT current_setting('server_version_num')::int / 10000 AS version, current_setting('server_encoding') AS encoding`,
      ),
    ),
  );
  if (version < MINIMUM_VERSION) {
    throw new NightshiftError(
      `PostgreSQL ${MINIMUM_VERSION} or later is needed, and DATABASE_URL leads to version ${version}`,
    );
  }
  if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII') {
    throw new NightshiftError(
      `the database's encoding is ${encoding}, which cannot store all text; create one with ENCODING 'UTF8'`,
    );
  }
  const { migrations = new Map<string, string>(), migrate: apply } = location;
  const applied = [
    ...(await migrate(sql, { apply })),
    ...(await migrateApps(sql, migrations, { apply })),
  ];
  location.onMigrated?.(applied);
}
