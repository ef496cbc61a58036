// BullMQ on Redis.
import type { Redis } from 'ioredis';
import { parseRedisUrl } from '../../core/redis-url.js';
import { ignore, SENDER, TAKER, type Backend, type Payload, type Taker } from '../backend.js';
import { bullmq } from '../libraries.js';
import { explain } from './ask.js';
import { Clients } from './clients.js';
import { Locator } from './locator.js';
import { redisName } from './options.js';

/** What can be made only once Redis has answered, because a cluster needs other keys. */
interface Link {
  clients: Clients;
  sending: Redis;
  /** Rejects, with the cause, unless `sending` is ready. */
  ready: () => Promise<void>;
}

// BullMQ learns the version from INFO, which a restricted user may not call, and then prints warnings.
const QUIET = { skipVersionCheck: true };

const retryStrategy = (attempt: number) => Math.min(attempt * 100, 1000);

export function redisBackend(text: string, clusterId: string): Backend {
  const url = parseRedisUrl('REDIS_URL', text);
  const closed = new AbortController();
  const locator = new Locator(url, clusterId, closed.signal);
  let link: Link | undefined;

  async function linked(): Promise<Link> {
    if (link) return link;
    const address = await locator.find();
    closed.signal.throwIfAborted();
    return (link ??= connect(new Clients(url, locator, address)));
  }

  async function sending(): Promise<Redis> {
    const { ready, sending } = await linked();
    await ready();
    return sending;
  }

  const markKey = () => `${locator.prefix}:mark`;
  return {
    name: redisName(url),
    sender(channel) {
      if (!link) throw new Error('Redis has not been reached yet');
      const options = { ...SENDER, ...QUIET, prefix: locator.prefix, connection: link.sending };
      return new bullmq.Queue<Payload>(channel, options).on('error', ignore);
    },
    taker: (channel) => whenMade(linked().then((it) => taker(channel, locator.prefix, it.clients))),
    // A user who may not run scripts, or not on these keys, is found out at the start.
    async prepare() {
      await (await sending()).eval('return 1', 1, markKey());
    },
    async reachable() {
      await sending();
    },
    mark: async () => (await sending()).set(markKey(), 1, 'EX', 30),
    isMarked: async () => (await (await sending()).exists(markKey())) === 1,
    close() {
      closed.abort();
      link?.clients.close();
      link?.sending.disconnect();
    },
  };
}

function connect(clients: Clients): Link {
  const sending = clients.create({
    retryStrategy,
    enableOfflineQueue: false,
    socketTimeout: 10_000,
    maxRetriesPerRequest: 0,
    // After a failover the address leads to the new primary, and an open connection to the old one.
    // Many calls fail at once, and only the first finds the socket still open.
    reconnectOnError: ({ message }): boolean =>
      /READONLY|^MOVED /.test(message) && sending.stream.writable,
  });
  let lastError: unknown;
  sending.on('error', (error) => (lastError = error)).on('ready', () => (lastError = undefined));
  const firstTry = new Promise((resolve) => {
    for (const event of ['ready', 'close', 'end']) sending.once(event, resolve);
  });
  async function ready() {
    await firstTry;
    if (sending.status !== 'ready')
      throw new Error(explain(lastError ?? 'the connection was closed'));
  }
  return { clients, sending, ready };
}

function taker(channel: string, prefix: string, clients: Clients): Taker {
  // A close during an outage can leave a connection of BullMQ's retrying, with nobody to hear it.
  let closed = false;
  const opened: Redis[] = [];
  const open = () => {
    const client = clients.create({
      retryStrategy: (attempt) => (closed ? null : retryStrategy(attempt)),
      maxRetriesPerRequest: null,
    });
    opened.push(client);
    return client;
  };
  const connection = Object.assign(open(), { duplicate: open });
  return new bullmq.Worker<Payload, null>(channel, null, { ...TAKER, ...QUIET, prefix, connection })
    .on('error', ignore)
    .on('closing', () => {
      closed = true;
      for (const client of opened) client.disconnect();
    });
}

function whenMade(made: Promise<Taker>): Taker {
  return {
    getNextJob: async (token, options) => (await made).getNextJob(token, options),
    startStalledCheckTimer: async () => (await made).startStalledCheckTimer(),
    close: (force) => made.then((it) => it.close(force), ignore),
  };
}
