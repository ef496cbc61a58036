// Sends statements through a transaction of the caller's own database library. Each library is known by
// its shape, so Nightshift depends on none of them.
import type { ClientBase } from 'pg';
import { InvalidInputError, NightshiftError } from '../core/errors.js';
import { withParsers } from './driver.js';
import type { Sql } from './sql.js';

interface PrismaTransaction {
  $queryRawUnsafe(text: string, ...values: unknown[]): PromiseLike<unknown>;
}

interface DrizzleTransaction {
  readonly _: { readonly session: object };
  execute(query: never): unknown;
}

interface KyselyTransaction {
  readonly isTransaction: boolean;
  withoutPlugins(): { executeQuery(query: never): Promise<unknown> };
}

interface KnexTransaction {
  isTransaction?: boolean;
  raw(text: string, values: never): unknown;
}

interface PostgresJsTransaction {
  unsafe(text: string, values: never): PromiseLike<unknown>;
}

/** A caller's open transaction: of Prisma, Drizzle, Kysely, Knex or postgres.js, or a `pg` client after `BEGIN`. */
export type Transaction =
  | Sql
  | PrismaTransaction
  | DrizzleTransaction
  | KyselyTransaction
  | KnexTransaction
  | PostgresJsTransaction;

/**
 * The libraries convert values and rename columns, each in its own way. So a statement must take and
 * give only text, and the names of its columns must be single words in lower case.
 */
export interface ForeignSql extends Sql {
  /** Set if what the caller gave is plainly not a transaction, such as "a pg Pool". */
  notATransaction?: string;
}

/** @internal Undefined for anything that is of no known library. */
export function adapterFor(given: unknown): ForeignSql | undefined {
  const tx = given as Transaction;
  const has = (name: string) => typeof Reflect.get(Object(tx) as object, name) === 'function';
  if (has('$queryRawUnsafe')) return ofPrisma(tx as PrismaTransaction, has('$connect'));
  if (has('executeQuery') && has('withoutPlugins')) return ofKysely(tx as KyselyTransaction);
  if (has('raw') && has('queryBuilder')) return ofKnex(tx as KnexTransaction);
  if (has('unsafe')) return ofPostgresJs(tx as PostgresJsTransaction, has('listen'));
  if (has('execute') && has('selectDistinctOn'))
    return ofDrizzle(tx as DrizzleTransaction, has('rollback'));
  return has('query') ? ofQueryable(tx as Sql) : undefined;
}

/** @internal */
export function sqlOf(tx: Transaction): ForeignSql {
  const sql = adapterFor(tx);
  if (sql) return sql;
  throw new InvalidInputError(
    'then' in Object(tx)
      ? 'option "tx" is a promise; await it first'
      : 'option "tx" must be a Prisma transaction or a pg client, or a transaction of Drizzle, Kysely, Knex or postgres.js',
  );
}

function adapt(
  send: (text: string, values: unknown[]) => unknown,
  notATransaction: string | false | undefined,
): ForeignSql {
  return {
    notATransaction: notATransaction || undefined,
    async query(text, values = []) {
      const answer = (await send(text, values)) as never[] | { rows: never[] };
      return Array.isArray(answer) ? { rows: answer } : answer;
    },
  };
}

function ofPrisma(tx: PrismaTransaction, isRoot: boolean): ForeignSql {
  return adapt((text, values) => tx.$queryRawUnsafe(text, ...values), isRoot && 'the PrismaClient');
}

function ofKysely(tx: KyselyTransaction): ForeignSql {
  const send = (sql: string, parameters: unknown[]) => {
    const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] };
    const compiled = { sql, parameters, query, queryId: { queryId: 'nightshift' } };
    return tx.withoutPlugins().executeQuery(compiled as never);
  };
  return adapt(send, !tx.isTransaction && 'the Kysely instance');
}

// Knex numbers the placeholders itself, and takes every `?` for one.
function ofKnex(tx: KnexTransaction): ForeignSql {
  const send = (text: string, values: unknown[]) => {
    const bindings: unknown[] = [];
    const marked = text.replace(/\?|\$(\d+)/g, (_, place: string | undefined) => {
      if (place === undefined) return '\\?';
      bindings.push(values[Number(place) - 1]);
      return '?';
    });
    return tx.raw(marked, bindings as never);
  };
  return adapt(send, !tx.isTransaction && 'the Knex instance');
}

function ofPostgresJs(tx: PostgresJsTransaction, isRoot: boolean): ForeignSql {
  return adapt(
    (text, values) => tx.unsafe(text, values as never),
    isRoot && 'the pool of postgres.js',
  );
}

// Drizzle takes only statements of its own classes, so these go to the driver underneath it.
function ofDrizzle(tx: DrizzleTransaction, isTransaction: boolean): ForeignSql {
  const driver: unknown = Reflect.get(tx._.session, 'client');
  if (driver === undefined)
    throw new NightshiftError(
      'option "tx" is of a Drizzle driver that has no connection to PostgreSQL; use node-postgres or postgres-js',
    );
  return {
    ...sqlOf(driver as Transaction),
    notATransaction: isTransaction ? undefined : 'the Drizzle database',
  };
}

/** A `pg` client or pool. Any other object with `query` may take nothing but text. */
function ofQueryable(tx: Sql): ForeignSql {
  if (!('getTypeParser' in tx || 'totalCount' in tx))
    return adapt((text, values) => tx.query(text, values), false);
  const client = tx as unknown as Pick<ClientBase, 'query'>;
  return adapt(
    (text, values) => client.query(withParsers(text), values),
    'totalCount' in tx
      ? 'a pg Pool'
      : isIdle(tx) && 'a pg client on which no transaction has begun',
  );
}

// A BEGIN that the caller has not awaited is still on its way, and then the client is not ready.
function isIdle(client: object): boolean {
  const { getTransactionStatus, readyForQuery } = client as {
    getTransactionStatus?: () => string | null;
    readyForQuery?: boolean;
  };
  return readyForQuery === true && getTransactionStatus?.call(client) === 'I';
}
