// A connection of one's own, for what a pool cannot carry: advisory locks and notifications.
import { NightshiftError } from '../core/errors.js';
import { settlesWithin } from '../core/clock.js';
import { SESSION_SILENCE_MS } from '../core/timings.js';
import { clientClass, type RoutedClient } from './connect/client.js';
import { defaultParsers } from './driver.js';
import { applying, DEDICATED } from './session-settings.js';
import { onlyRow, type Connection, type Sql } from './sql.js';

// The queue tables swing between empty and huge faster than statistics follow, and every statement
// on a session has an index made for it.
const SETUP = applying(
  { ...DEDICATED, enable_seqscan: 'off', enable_bitmapscan: 'off', jit: 'off' },
  'session',
);
/** For a session that finds rows only by their keys. Planning a hand-over takes longer than running it. */
export const PLAN_ONCE = 'SET plan_cache_mode = force_generic_plan';
const TICK_MS = 1000;
const PING_EVERY_TICKS = 5;

function newClient({ target }: Connection, pipeline = false): RoutedClient {
  return new (clientClass())(target, { types: defaultParsers(), pipeline });
}

export class Session implements Sql {
  readonly #client: RoutedClient;
  readonly #lost = new AbortController();
  readonly #statements = new Map<string, string>();
  #watch: NodeJS.Timeout | undefined;

  private constructor(connection: Connection) {
    // A statement is sent without waiting for the answers to those before it. They run in order.
    this.#client = newClient(connection, true);
    this.#client.on('error', (error) => this.#lose(error));
    this.#client.on('end', () => this.#lose(new Error('the connection ended')));
  }

  static async open(connection: Connection): Promise<Session> {
    const session = new Session(connection);
    await session.#client.connect();
    session.#watchForSilence();
    await session.query(SETUP).catch(async (error: unknown) => {
      await session.close();
      throw error;
    });
    return session;
  }

  /** Aborts when the session has ended, for whatever reason. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- as in Sql
  query<Row extends object = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<{ rows: Row[]; rowCount: number | null }> {
    // Prepared once, since a session repeats a few statements many times a second.
    const name = values && this.#nameFor(text);
    return this.#client.query<Row>({ name, text, values });
  }

  /** Only for a session that nothing else uses meanwhile. If `work` throws, close the session. */
  async transaction<Result>(setup: string, work: () => Promise<Result>): Promise<Result> {
    const [, result] = await Promise.all([this.query(`BEGIN; ${setup}`), work()]);
    await this.query('COMMIT');
    return result;
  }

  async listen(channel: string, listener: (payload: string) => void): Promise<void> {
    this.#client.on('notification', (message) => {
      if (message.channel === channel) listener(message.payload ?? '');
    });
    await this.query(`LISTEN ${channel}`);
  }

  async close(): Promise<void> {
    clearInterval(this.#watch);
    await settlesWithin(1000, this.#client.end());
    this.#lose(new Error('the session was closed'));
  }

  #nameFor(text: string): string {
    const name = this.#statements.get(text) ?? `s${this.#statements.size}`;
    this.#statements.set(text, name);
    return name;
  }

  // Counts ticks and not time, so that a busy event loop is not taken for a silent server.
  #watchForSilence(): void {
    let ticks = 0;
    this.#watch = setInterval(() => {
      ticks += 1;
      if (ticks === PING_EVERY_TICKS)
        this.query('').then(
          () => (ticks = 0),
          () => undefined,
        );
      if (ticks * TICK_MS > SESSION_SILENCE_MS)
        this.#lose(new Error('the server stopped answering'));
    }, TICK_MS).unref();
  }

  #lose(reason: Error): void {
    clearInterval(this.#watch);
    this.#lost.abort(reason);
    this.#client.destroy();
  }
}

/**
 * A pooler in transaction mode lends each statement whichever server session is free. Then two
 * connections meet on one session, or one finds itself on two.
 */
export async function refuseTransactionPooler(connection: Connection): Promise<void> {
  const backend = async (sql: Sql) =>
    onlyRow(await sql.query<{ pid: number }>('SELECT pg_backend_pid() AS pid')).pid;
  const [first, second] = [newClient(connection), newClient(connection)];
  try {
    await Promise.all(
      [first, second].map((client) => client.on('error', () => undefined).connect()),
    );
    const seen = new Map<number, RoutedClient>();
    let shared = false;
    for (const client of [first, first, second, second, first, second]) {
      const pid = await backend(client);
      shared ||= (seen.get(pid) ?? client) !== client;
      seen.set(pid, client);
    }
    if (!shared && seen.size === 2) return;
  } finally {
    await Promise.allSettled([first.end(), second.end()]);
  }
  throw new NightshiftError(
    'DATABASE_URL leads to a pooler in transaction mode, which cannot hold the session locks that workers and schedulers need; ' +
      'connect this process to PostgreSQL directly, or through a pool in session mode (producers may stay as they are)',
  );
}
