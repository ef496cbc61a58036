// Gives each test a database of its own on the shared PostgreSQL.
//
// Copying and dropping one costs little more than emptying its tables would, and a copy cannot
// inherit the statistics, sessions or changed tables of an earlier test.
import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { Database } from '../../src/db/database.js';
import { afterTest } from './cleanup.js';

export async function connect(url) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  afterTest(() => client.end());
  return client;
}

const admin = new pg.Pool({ connectionString: process.env.TEST_DATABASE_URL, max: 2 });
admin.on('error', () => {});
afterAll(() => admin.end());

/** The URL of a new database that is already migrated, with `parameters` added to its query. */
export function createDatabaseUrl(parameters = '') {
  return create(`TEMPLATE ${process.env.TEST_TEMPLATE} STRATEGY FILE_COPY`, parameters);
}

export function createEmptyDatabaseUrl(parameters = '') {
  return create('', parameters);
}

async function create(clauses, parameters) {
  const name = `test_${randomBytes(6).toString('hex')}`;
  await admin.query(`CREATE DATABASE ${name} ${clauses}`);
  afterTest(() => admin.query(`DROP DATABASE ${name} WITH (FORCE)`));
  const url = new URL(process.env.TEST_DATABASE_URL);
  url.pathname = name;
  url.search = [url.search.slice(1), parameters].filter(Boolean).join('&');
  return url.href;
}

export async function openDatabase(url = undefined) {
  const db = new Database({ databaseUrl: url ?? (await createDatabaseUrl()), home: '' });
  afterTest(() => db.close());
  return db;
}
