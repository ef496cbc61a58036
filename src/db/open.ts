// Opens the database: finds it, checks that it will do, and migrates it.
import type { PoolClient } from 'pg';
import type { Config } from '../core/config.js';
import { errorMessage, InvalidInputError, NightshiftError } from '../core/errors.js';
import { migrateApps } from './app-migrations.js';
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
  const connection = {
    // The driver lets the URL override its options, and the last of a repeated parameter wins.
    connectionString: `${url}${url.includes('?') ? '&' : '?'}application_name=${sessionName}`,
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  };
  const connections = new Connections(connection, outages);
  const close = () => connections.close().then(release);
  try {
    // The connection then goes back to the pool, so a short command makes no other.
    const client = await connect(connections);
    const sql: Sql = { query: (text, values) => connections.send(text, values, client) };
    await prepare(sql, location).finally(() => client.release());
  } catch (error) {
    // A sign-in that the driver itself gave up on leaves the socket open.
    await close().finally(() => connections.drop());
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

async function connect(connections: Connections): Promise<PoolClient> {
  try {
    return await connections.share('statements').connect();
  } catch (error) {
    const reason = errorMessage(error).replace(
      /^SASL: .* password must be .*/,
      'it asks for a password, and none was given',
    );
    const message = `cannot connect to PostgreSQL${connections.place}: ${reason}; check DATABASE_URL`;
    throw new NightshiftError(message, { cause: error });
  }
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
