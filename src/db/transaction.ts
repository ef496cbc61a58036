// Runs work in a transaction on a pooled connection.
import { AsyncLocalStorage } from 'node:async_hooks';
import { NightshiftError } from '../core/errors.js';
import type { Connections, ShareName } from './connections.js';
import { own } from './driver.js';
import type { Sql } from './sql.js';

export interface TransactionOptions {
  share: ShareName;
  /** Statements that follow BEGIN in the same message. */
  setup: string;
  /** Rolls back at once, even while `work` is stuck. */
  signal?: AbortSignal | undefined;
}

interface OpenTransaction {
  pid: number | undefined;
  open: boolean;
}

/** The transactions whose work the present code is part of, the outermost first. */
const enclosing = new AsyncLocalStorage<OpenTransaction[]>();

const MAX_DEPTH = 10;
const DEADLOCK_CHECK_MS = 1000;
const DEADLOCK =
  'this transaction waits for a lock that the transaction around it holds, which would never end; ' +
  'write those rows through the outer `tx`, or call checkpoint before transaction';

export async function inTransaction<Result>(
  connections: Connections,
  work: (tx: Sql) => Promise<Result>,
  { share, setup, signal }: TransactionOptions,
): Promise<Result> {
  // Nightshift's brief transactions start no others, so only those of apps are followed.
  const nests = share !== 'statements';
  const outer = (nests && enclosing.getStore()?.filter((it) => it.open)) || [];
  if (outer.length >= MAX_DEPTH)
    throw new NightshiftError(`transactions can be nested at most ${MAX_DEPTH} deep`);
  const client = await connections.share(share, outer.length).connect();
  const self = { pid: connections.pidOf(client), open: true };
  const release = (destroy: boolean) => {
    if (self.open) client.release(destroy);
    self.open = false;
  };
  // Work that is stuck must not keep its locks and its connection from whoever takes over.
  const abandon = () => {
    if (self.open) endSession(connections, self);
    release(true);
  };
  // The connection goes back to the pool, where a late statement would join somebody else's work.
  const tx: Sql = {
    query: (text, values) =>
      self.open
        ? connections.send(text, values, client)
        : Promise.reject(new NightshiftError('the transaction has ended')),
  };
  const deadlock = watchForDeadlock(connections, self, outer, abandon);
  signal?.addEventListener('abort', abandon);
  try {
    signal?.throwIfAborted();
    await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED; ${setup}`);
    const result = await (nests ? enclosing.run([...outer, self], work, tx) : work(tx));
    signal?.throwIfAborted();
    if (!self.open) throw new NightshiftError('the transaction has ended');
    // After a failed statement PostgreSQL answers COMMIT by rolling back, and calls that a success.
    const { command } = await connections.send(own('COMMIT'), undefined, client);
    if (command !== 'COMMIT')
      throw new NightshiftError(
        'the transaction was rolled back because one of its statements failed',
      );
    return result;
  } catch (error) {
    await tx.query('ROLLBACK').catch(abandon);
    throw deadlock.found ? new NightshiftError(DEADLOCK) : error;
  } finally {
    clearInterval(deadlock.timer);
    signal?.removeEventListener('abort', abandon);
    release(false);
  }
}

// PostgreSQL cannot see this deadlock, because the outer transaction waits in JavaScript.
function watchForDeadlock(
  connections: Connections,
  self: OpenTransaction,
  outer: OpenTransaction[],
  abandon: () => void,
): { found: boolean; timer?: NodeJS.Timeout } {
  const watch: ReturnType<typeof watchForDeadlock> = { found: false };
  const look = async () => {
    const { rows } = await connections.send('SELECT WHERE pg_blocking_pids($1) && $2::int[]', [
      self.pid,
      outer.filter((it) => it.open).map((it) => it.pid),
    ]);
    watch.found ||= rows.length > 0;
    if (watch.found) abandon();
  };
  if (outer.length > 0)
    watch.timer = setInterval(() => void look().catch(() => undefined), DEADLOCK_CHECK_MS);
  return watch;
}

// The server does not notice a closed connection while a statement is running or waits for a lock.
function endSession(connections: Connections, { pid }: OpenTransaction): void {
  connections
    .send(
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
       WHERE pid = $1 AND pid <> pg_backend_pid() AND application_name = current_setting('application_name')`,
      [pid],
    )
    .catch(() => undefined);
}
