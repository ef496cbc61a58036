// The little that SQL-running code needs from a connection.
import type { Target } from './connect/target.js';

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

/** The row of a statement that always gives one. */
export function onlyRow<Row>({ rows: [row] }: { rows: Row[] }): Row {
  if (row === undefined) throw new Error('a statement that always gives a row gave none');
  return row;
}

/** An array of whole numbers as one text value, which spares the driver from quoting each. */
export function numbers(values: (string | number)[]): string {
  return `{${values.join()}}`;
}
