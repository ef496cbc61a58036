// The process's way to PostgreSQL: opened and migrated on first use, then statements, transactions and Prisma.
import { randomBytes } from 'node:crypto';
import { errorCode, NightshiftError } from '../core/errors.js';
import type { Connections } from './connections.js';
import { isOwnStatement } from './driver.js';
import { open, type Location, type Opened } from './open.js';
import { Outages } from './outages.js';
import { createAdapter, createPrisma, type PrismaClient, type PrismaPg } from './prisma.js';
import { applying, NO_TIMEOUTS } from './session-settings.js';
import type { Connection, Sql } from './sql.js';
import { inTransaction } from './transaction.js';

export interface DatabaseOptions extends Location {
  /** A child process passes its parent's, so that the two count as one. */
  sessionName?: string;
}

const SERIALIZATION_FAILURE = '40001';
/** A handler may wait inside its transaction. The job's own timeout is what limits that. */
const MAY_IDLE = 'SET LOCAL idle_in_transaction_session_timeout = 0';
const BRIEF = applying(
  { ...NO_TIMEOUTS, idle_in_transaction_session_timeout: '20s' },
  'transaction',
);

export class Database implements Sql {
  /** The application_name of every session, by which others end them if this process freezes. */
  readonly sessionName: string;
  /** @internal */
  readonly outages = new Outages();
  readonly #options: DatabaseOptions;
  readonly #calls = new Set<Promise<unknown>>();
  #opened: Promise<Opened> | undefined;
  #prisma: Promise<PrismaClient> | undefined;
  #closed: Promise<void> | undefined;

  constructor(options: DatabaseOptions) {
    this.#options = options;
    this.sessionName = options.sessionName ?? `nightshift-${randomBytes(6).toString('hex')}`;
  }

  /** @internal Whether this process may change the tables. */
  get migrates(): boolean {
    return this.#options.migrate ?? true;
  }

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- as in Sql
  async query<Row extends object = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<{ rows: Row[]; rowCount: number | null }> {
    return this.#use(async (connections) => {
      for (;;) {
        try {
          return await connections.send<Row>(text, values);
        } catch (error) {
          // This happens only where the role's default isolation is stricter than read committed.
          if (errorCode(error) !== SERIALIZATION_FAILURE || !isOwnStatement(text)) throw error;
        }
      }
    });
  }

  /** Commits if `work` returns. Rolls back if it throws, or at once when `signal` aborts. */
  async transaction<Result>(
    work: (tx: Sql) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    return this.#use((connections) =>
      inTransaction(connections, work, { share: 'transactions', setup: MAY_IDLE, signal }),
    );
  }

  /** @internal The same, for a handler's `transaction` and `checkpoint`. */
  async runTransaction<Result>(
    work: (tx: Sql) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    return this.#use((connections) =>
      inTransaction(connections, work, { share: 'runs', setup: MAY_IDLE, signal }),
    );
  }

  /**
   * A transaction of a few statements that waits for nothing else. It does not queue behind apps'
   * transactions, and the server ends it if this process stalls, so its locks never linger.
   */
  async briefTransaction<Result>(work: (tx: Sql) => Promise<Result>): Promise<Result> {
    return this.#use((connections) =>
      inTransaction(connections, work, { share: 'statements', setup: BRIEF }),
    );
  }

  /** The Prisma client, which is loaded only when somebody asks for it. */
  prisma(): Promise<PrismaClient> {
    this.#prisma ??= createPrisma(() => this.prismaAdapter()).catch((error: unknown) => {
      this.#prisma = undefined;
      throw error;
    });
    return this.#prisma;
  }

  /** For an app's own `new PrismaClient({ adapter })`. It borrows the connections of this process's pool. */
  prismaAdapter(): Promise<PrismaPg> {
    return createAdapter(async () => (await this.#open()).connections.forPrisma());
  }

  /** How to make a connection of one's own. Opens and migrates the database if need be. */
  async connection(): Promise<Connection> {
    return (await this.#open()).connections.connection;
  }

  /**
   * Breaks every pooled connection, failing the calls on them. After a failover or a cut they can
   * look alive for many minutes, and never answer.
   */
  dropConnections(): void {
    this.#opened?.then(({ connections }) => connections.drop()).catch(() => undefined);
  }

  /** Calls that are under way finish first. */
  close(): Promise<void> {
    this.#closed ??= (async () => {
      // A pool that is ending never answers those that still wait for a connection.
      await Promise.allSettled(this.#calls);
      const opened = await this.#opened?.catch(() => undefined);
      await opened?.close();
    })();
    return this.#closed;
  }

  async #use<Result>(work: (connections: Connections) => Promise<Result>): Promise<Result> {
    const call = this.#open().then(({ connections }) => work(connections));
    this.#calls.add(call);
    try {
      return await call;
    } finally {
      this.#calls.delete(call);
    }
  }

  #open(): Promise<Opened> {
    if (this.#closed)
      return Promise.reject(new NightshiftError('the database connection has been closed'));
    this.#opened ??= open(this.#options, this.sessionName, this.outages).catch((error: unknown) => {
      this.#opened = undefined;
      throw error;
    });
    return this.#opened;
  }
}
