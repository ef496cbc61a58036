// The process's one pool, and how its connections are shared out.
import type { Client, ClientBase, Pool, PoolClient, QueryResult } from 'pg';
import { errorCode, errorMessage } from '../core/errors.js';
import { defaultParsers, isOwnStatement, withParsers } from './driver.js';
import { isCancelled, isUnavailable, type Outages } from './outages.js';
import { createPool, createShare } from './pool.js';
import { applying, FORMATS } from './session-settings.js';
import { onlyRow, type Connection } from './sql.js';

/**
 * The most connections that each kind of user has at once. A handler's transaction can wait for one
 * of the server's, which can wait for Prisma or for a statement. With no such limits the first kind
 * could take every connection, and then wait for ever.
 */
const SHARES = { statements: 5, runs: 10, transactions: 3, prisma: 5 };

const READ_ONLY = '25006';
/** The server reports these at the start of a session, and whenever they change. */
const READ_ONLY_SETTINGS = ['default_transaction_read_only', 'in_hot_standby'];

interface ServerSetting {
  parameterName: string;
  parameterValue: string;
}

export type ShareName = keyof typeof SHARES;

export class Connections {
  readonly #pool: Pool;
  readonly #clients = new Set<Client>();
  readonly #shares = new Map<string, Pool>();
  readonly #pids = new WeakMap<ClientBase, number>();
  #newest: Client | undefined;

  constructor(
    readonly connection: Connection,
    private readonly outages: Outages,
  ) {
    this.#pool = createPool(
      connection,
      // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool does wait for it
      { max: Infinity, onConnect: (client) => this.#setUp(client) },
      (client) => this.#watch(client),
    );
  }

  /** For the same reason as `SHARES`, transactions inside others have a share for each `depth`. */
  share(name: ShareName, depth = 0): Pool {
    const key = depth === 0 ? name : `depth ${depth}`;
    const size = depth === 0 ? SHARES[name] : depth === 1 ? SHARES.transactions : 1;
    const share = this.#shares.get(key) ?? createShare(size, () => this.#connect());
    this.#shares.set(key, share);
    return share;
  }

  /** Prisma's share is for its transactions, so that a query inside one never waits for another to end. */
  forPrisma(): Pool {
    const statements = this.share('statements');
    return Object.assign(this.share('prisma'), { query: statements.query.bind(statements) });
  }

  /** Runs a statement on `client`, or else on any free connection. */
  async send<Row extends object>(
    text: string,
    values?: unknown[],
    client: Pick<ClientBase, 'query'> = this.share('statements'),
  ): Promise<QueryResult<Row>> {
    try {
      return await client.query<Row>(withParsers(text), values);
    } catch (error) {
      // That an app's statement takes too long is the app's fault.
      if (isCancelled(error) && isOwnStatement(text)) this.outages.note();
      throw error;
    }
  }

  /** The server's process for a connection. The one named in the handshake can be a pooler's. */
  pidOf(client: ClientBase): number | undefined {
    return this.#pids.get(client);
  }

  /** The server's host and port, for a message. Empty if the URL could not even be read. */
  get place(): string {
    return this.#newest ? ` at ${this.#newest.host}:${this.#newest.port}` : '';
  }

  drop(): void {
    for (const client of this.#clients) client.connection.stream.destroy();
  }

  close(): Promise<void> {
    return this.#pool.end();
  }

  async #connect(): Promise<PoolClient> {
    try {
      return await this.#pool.connect();
    } catch (error) {
      if (isUnavailable(error)) this.outages.note();
      throw error;
    }
  }

  async #setUp(client: ClientBase): Promise<void> {
    const text = `SELECT pg_backend_pid() AS pid, ARRAY(${applying(FORMATS, 'session')})`;
    const { pid } = onlyRow(await client.query<{ pid: number }>({ text, types: defaultParsers() }));
    this.#pids.set(client, pid);
  }

  #watch(client: Client): void {
    const readOnly = new Set<string>();
    const noteOutage = (error: unknown) => {
      // A write is also refused in a transaction that a handler has made read-only by itself.
      if (errorCode(error) === READ_ONLY && readOnly.size === 0) return;
      if (isUnavailable(error) || isCancelledByOperator(error)) this.outages.note();
    };
    client.connection.on('parameterStatus', ({ parameterName, parameterValue }: ServerSetting) => {
      if (!READ_ONLY_SETTINGS.includes(parameterName)) return;
      if (parameterValue === 'off') return void readOnly.delete(parameterName);
      readOnly.add(parameterName);
      this.outages.note();
    });
    this.#newest = client;
    this.#clients.add(
      client.once('error', noteOutage).on('end', () => this.#clients.delete(client)),
    );
    // Prisma's statements do not go through `send`, so errors are read from the wire.
    client.connection.on('errorMessage', noteOutage);
  }
}

function isCancelledByOperator(error: unknown): boolean {
  return isCancelled(error) && errorMessage(error).includes('user request');
}
