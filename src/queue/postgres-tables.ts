// Makes the tables that BullMQ needs for delivery through PostgreSQL, in the schema that the ledger is in.
import { NightshiftError } from '../core/errors.js';
import { defaultParsers } from '../db/driver.js';
import { createPool } from '../db/pool.js';
import { applying, DEDICATED } from '../db/session-settings.js';
import type { Connection, Sql } from '../db/sql.js';
import { bullmq } from './libraries.js';

export const SCHEMA = 'nightshift';
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED; ${applying(DEDICATED, 'transaction')}`;

type Migrator = Parameters<typeof bullmq.runMigrations>[0];

/** Writes nothing if they are up to date. If they are not, `apply: false` makes that an error. */
export async function preparePostgresDelivery(
  connection: Connection,
  { apply = true } = {},
): Promise<void> {
  const pool = createPool(connection, { max: 1, types: defaultParsers() });
  try {
    const client = await pool.connect();
    await bringUpToDate(client, apply).finally(() => client.release());
  } finally {
    await pool.end();
  }
}

async function bringUpToDate(client: Sql, apply: boolean): Promise<void> {
  const version = await bullmq
    .assertSchemaCompatibility(client as Migrator, SCHEMA)
    .catch((error: unknown) => {
      if (error instanceof bullmq.SchemaMigrationRequiredError) return 0;
      throw error;
    });
  if (version >= bullmq.LATEST_SCHEMA_VERSION) return;
  if (!apply) {
    throw new NightshiftError(
      'the tables for delivery without Redis are missing or out of date, and migrating is turned off; ' +
        'run "nightshift db:migrate", or call migrate({ databaseUrl }) from nightshift/client or nightshift-core/client',
    );
  }
  const query = (text: string, values?: unknown[]) => {
    // The schema exists, and IF NOT EXISTS would still ask for the right to create one.
    if (text.startsWith('CREATE SCHEMA')) return Promise.resolve({ rows: [] });
    return client.query(text === 'BEGIN' ? BEGIN : text, values);
  };
  await bullmq.runMigrations({ query } as Migrator, SCHEMA);
}
