// The database libraries whose transactions Nightshift takes, each behind the same three calls.
import { sql as drizzleSql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { drizzle as drizzleOnPostgresJs } from 'drizzle-orm/postgres-js';
import knex from 'knex';
import { CamelCasePlugin, Kysely, PostgresDialect, sql as kyselySql } from 'kysely';
import pg from 'pg';
import postgres from 'postgres';
import { afterTest } from './cleanup.js';
import { openDatabase } from './database.js';

function poolOn(url) {
  const pool = new pg.Pool({ connectionString: url }).on('error', () => {});
  afterTest(() => pool.ending || pool.end());
  return pool;
}

function postgresJsOn(url, options = {}) {
  const sql = postgres(url, options);
  afterTest(() => sql.end({ timeout: 0 }));
  return sql;
}

const ofDrizzle = (root) => ({
  root,
  transaction: (work) => root.transaction(work),
  run: (tx, text) => tx.execute(drizzleSql.raw(text)),
});

/**
 * Each gives `root`, which is no transaction; `transaction(work)`; and `run(tx, text)`. Where a library
 * can rename the columns of an answer, it does.
 */
export const LIBRARIES = {
  pg(url) {
    const root = poolOn(url);
    async function transaction(work) {
      const client = await root.connect();
      try {
        await client.query('BEGIN');
        const result = await work(client);
        await client.query('COMMIT');
        return result;
      } catch (error) {
        await client.query('ROLLBACK');
        throw error;
      } finally {
        client.release();
      }
    }
    return { root, transaction, run: (tx, text) => tx.query(text) };
  },
  async Prisma(url) {
    const root = await (await openDatabase(url)).prisma();
    return {
      root,
      transaction: (work) => root.$transaction(work, { timeout: 120_000, maxWait: 60_000 }),
      run: (tx, text) => tx.$executeRawUnsafe(text),
    };
  },
  'Drizzle on pg': (url) => ofDrizzle(drizzle(poolOn(url))),
  'Drizzle on postgres.js': (url) => ofDrizzle(drizzleOnPostgresJs(postgresJsOn(url))),
  Kysely(url) {
    const dialect = new PostgresDialect({ pool: poolOn(url) });
    const root = new Kysely({ dialect, plugins: [new CamelCasePlugin()] });
    return {
      root,
      transaction: (work) => root.transaction().execute(work),
      run: (tx, text) => kyselySql.raw(text).execute(tx),
    };
  },
  Knex(url) {
    const root = knex({ client: 'pg', connection: url, pool: { min: 0 } });
    afterTest(() => root.destroy());
    return { root, transaction: (work) => root.transaction(work), run: (tx, text) => tx.raw(text) };
  },
  'postgres.js'(url) {
    const root = postgresJsOn(url, { transform: postgres.camel });
    return { root, transaction: (work) => root.begin(work), run: (tx, text) => tx.unsafe(text) };
  },
};
