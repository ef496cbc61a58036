// The process's one pool, and how its connections are shared out.
import type { ClientBase, Pool, PoolClient, QueryResult } from 'pg';
import { errorCode, errorMessage } from '../core/errors.js';
import type { RoutedClient } from './connect/client.js';
import { inDriverTerms } from './connect/driver-terms.js';
import type { Target } from './connect/target.js';
import { VanishedHosts } from './connect/vanished.js';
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

export type ShareName = keyof typeof SHARES;

export class Connections {
  readonly #pool: Pool;
  readonly #clients = new Set<RoutedClient>();
  readonly #shares = new Map<string, Pool>();
  readonly #pids = new WeakMap<ClientBase, number>();
  readonly #vanished: VanishedHosts;
  #newest: RoutedClient | undefined;

  constructor(
    private readonly target: Target,
    private readonly outages: Outages,
    private readonly onConnect: (client: RoutedClient) => void,
  ) {
    this.#vanished = new VanishedHosts(target);
    this.#pool = createPool(
      { target },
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

  get connection(): Connection {
    if (!this.#newest) throw new Error('the pool has not connected yet');
    return inDriverTerms(this.target, this.#newest);
  }

  drop(): void {
    for (const client of this.#clients) client.destroy();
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

  #watch(client: RoutedClient): void {
    const noteOutage = (error: unknown) => {
      if (errorCode(error) === READ_ONLY) {
        // A write is also refused in a transaction that a handler has made read-only by itself.
        if (!client.readOnly) return;
        // The primary may now be another of the hosts, which only a new connection would find.
        if (this.target.wanted === 'read-write') setImmediate(() => client.destroy());
      }
      if (isUnavailable(error) || isCancelledByOperator(error)) this.outages.note();
    };
    this.#clients.add(client);
    client.once('error', noteOutage).on('end', () => this.#clients.delete(client));
    client.onReadOnly = () => this.outages.note();
    client.once('connect', () => {
      if (client.readOnly) this.outages.note();
      this.#newest = client;
      this.#vanished.watch(client);
      // Prisma's statements do not go through `send`, so errors are read from the wire.
      client.connection.on('errorMessage', noteOutage);
      this.onConnect(client);
    });
  }
}

function isCancelledByOperator(error: unknown): boolean {
  return isCancelled(error) && errorMessage(error).includes('user request');
}
