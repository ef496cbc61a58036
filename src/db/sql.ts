// The little that SQL-running code needs from a connection, and how a caller's transaction gives it.
import type { ClientBase } from 'pg';
import { InvalidInputError } from '../core/errors.js';
import type { Target } from './connect/target.js';
import { withParsers } from './driver.js';

/** A pool, a connection or a transaction. A `pg` client is one. */
export interface Sql {
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- only the caller knows its query's columns
  query<Row extends object = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<{ rows: Row[]; rowCount?: number | null }>;
}

/** How to connect, in the driver's terms. It holds the password. */
export type Connection = {
  connectionString: string;
  connectionTimeoutMillis: number;
  keepAlive: boolean;
  keepAliveInitialDelayMillis: number;
  /** @internal All the hosts and rules, by which Nightshift itself connects. */
  target: Target;
};

interface PrismaTransaction {
  $queryRawUnsafe(text: string, ...values: unknown[]): PromiseLike<unknown>;
}

/** A caller's open transaction: Prisma's, or a `pg` client after `BEGIN`. */
export type Transaction = Sql | PrismaTransaction;

/** Statements sent through the result must take and give only text, numbers and booleans. */
export function sqlOf(tx: Transaction): Sql {
  const given = tx as Partial<Sql & PrismaTransaction> | null;
  if (typeof given?.$queryRawUnsafe === 'function') {
    const prisma = tx as PrismaTransaction;
    return {
      query: async (text, values = []) => ({
        rows: (await prisma.$queryRawUnsafe(text, ...values)) as never[],
      }),
    };
  }
  if (isOfDriver(tx)) return { query: (text, values) => tx.query(withParsers(text), values) };
  if (typeof given?.query === 'function') return tx as Sql;
  throw new InvalidInputError('option "tx" must be a Prisma transaction or a pg client');
}

/** A `pg` client or pool. Any other object with `query` may take nothing but text. */
function isOfDriver(tx: unknown): tx is Pick<ClientBase, 'query'> {
  return typeof tx === 'object' && tx !== null && ('getTypeParser' in tx || 'totalCount' in tx);
}

/** The row of a statement that always gives one. */
export function onlyRow<Row>({ rows: [row] }: { rows: Row[] }): Row {
  if (row === undefined) throw new Error('a statement that always gives a row gave none');
  return row;
}

/** An array of whole numbers as one text value, which spares the driver from quoting each. */
export function numbers(values: (string | number)[]): string {
  return `{${values.join()}}`;
}
