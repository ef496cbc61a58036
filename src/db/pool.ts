// Pools of connections that wait when the server has no room, and shares of such a pool.
import type { ClientBase, Pool, PoolClient, PoolConfig } from 'pg';
import { pause, settlesWithin } from '../core/clock.js';
import { errorCode } from '../core/errors.js';
import { clientClass, type RoutedClient } from './connect/client.js';
import { driver } from './driver.js';
import type { Connection } from './sql.js';

const TOO_MANY_CONNECTIONS = '53300';
/** For this long after the last success, a caller that is refused waits for a connection to come free. */
const WAIT_FOR_ROOM_MS = 2000;
const TRY_AGAIN_MS = 50;
/** A client that nobody closes, as under hot reload, gives its connections back after this long. */
const IDLE_MS = 10_000;
const CLOSE_MS = 250;

/** `onClient` sees each connection before it is opened. */
export function createPool(
  { target }: Pick<Connection, 'target'>,
  options: PoolConfig,
  onClient?: (client: RoutedClient) => void,
): Pool {
  const pg = driver();
  const open = new Map<RoutedClient, Promise<unknown>>();
  // The pool's own timeout would also cover waiting for a turn, which is not a fault.
  class PooledClient extends clientClass() {
    constructor() {
      super(target, { types: options.types, query_timeout: options.query_timeout });
      this.on('error', ignore);
      onClient?.(this);
    }
  }
  const pool = new pg.Pool({
    idleTimeoutMillis: IDLE_MS,
    ...options,
    Client: PooledClient,
    allowExitOnIdle: true,
  });
  const connect = pool.on('error', ignore).connect.bind(pool);
  const end = pool.end.bind(pool);
  pool.on('connect', (it) => {
    const client = it as unknown as RoutedClient;
    open.set(
      client,
      new Promise((resolve) => client.once('end', () => resolve(open.delete(client)))),
    );
  });
  // The pool's own `end` only starts to close the connections, and a silent server never confirms it.
  pool.end = async () => {
    await end();
    await settlesWithin(CLOSE_MS, Promise.all(open.values()));
    for (const client of open.keys()) client.connection.stream.destroy();
  };
  let refusedSince: number | undefined;
  return connectingBy(pool, async () => {
    for (;;) {
      try {
        const client = await connect();
        refusedSince = undefined;
        return client;
      } catch (error) {
        if (errorCode(error) !== TOO_MANY_CONNECTIONS) throw error;
        refusedSince ??= performance.now();
        if (performance.now() - refusedSince > WAIT_FOR_ROOM_MS) throw error;
        await pause(TRY_AGAIN_MS);
      }
    }
  });
}

/** A pool that has no connections of its own, and lends at most `size` of those that `borrow` gives. */
export function createShare(size: number, borrow: () => Promise<PoolClient>): Pool {
  const waiting: (() => void)[] = [];
  let lent = 0;
  const passOn = () => {
    const next = waiting.shift();
    if (next) next();
    else lent -= 1;
  };
  return connectingBy(new (driver().Pool)(), async () => {
    if (lent < size) lent += 1;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      const client = await borrow();
      const release = client.release.bind(client);
      client.release = (destroy) => {
        release(destroy);
        passOn();
      };
      return client;
    } catch (error) {
      passOn();
      throw error;
    }
  });
}

// Prisma and BullMQ take only a real `pg.Pool`, whose `query` calls `connect` with a callback.
function connectingBy(pool: Pool, connect: () => Promise<PoolClient>): Pool {
  return Object.assign(pool, {
    connect(callback?: (error: unknown, client?: ClientBase) => void) {
      if (!callback) return connect();
      return connect().then((client) => callback(undefined, client), callback);
    },
  });
}

// A broken connection also fails the statement that uses it, and that is where it is reported.
function ignore(): void {}
