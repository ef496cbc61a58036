// A cluster inside the test's process: real database, real delivery, and handlers that the test can see.
import { createClient } from '../../src/client/create-client.js';
import { loadConfig } from '../../src/core/config.js';
import { writeSetting } from '../../src/db/settings.js';
import { readQueued } from '../../src/ledger/release.js';
import { maintenanceWindow } from '../../src/ledger/settings.js';
import { wakeScheduler } from '../../src/ledger/signals.js';
import { Delivery } from '../../src/queue/delivery.js';
import { startEngine } from '../../src/server/engine.js';
import { createServer } from '../../src/server/load-apps.js';
import { afterTest } from './cleanup.js';
import { createDatabaseUrl, openDatabase } from './database.js';
import { describeWith } from './programs.js';
import { startRedis } from './redis.js';
import { until } from './until.js';

/** Runs a suite once for each delivery. `body` gets `'postgres'` or `'redis'`. */
export function onBothDeliveries(title, body) {
  describe(`${title}, delivered by PostgreSQL`, () => body('postgres'));
  describeWith('redis-server', `${title}, delivered by Redis`, () => body('redis'));
}

export async function createCluster(delivery = 'postgres', databaseUrl = undefined) {
  const url = databaseUrl ?? (await createDatabaseUrl());
  const redis = delivery === 'redis' ? await startRedis() : undefined;
  const env = { DATABASE_URL: url, ...(redis && { REDIS_URL: redis.url }) };
  const jobs = await createClient({ databaseUrl: url });
  afterTest(() => jobs.close());
  const db = await openDatabase(url);

  /** `handlers` is a list of `[definition, handler]`. No built-in app is loaded, but for those in `apps`. */
  async function server(handlers = [], more = {}, apps = []) {
    const config = loadConfig({
      LOG_LEVEL: process.env.TEST_LOG_LEVEL ?? 'silent',
      ...env,
      ...more,
    });
    const it = await createServer({ config }, [
      ...apps,
      { id: 'test', register: (app) => handlers.forEach((pair) => app.job(...pair)) },
    ]);
    afterTest(() => it.close());
    return it;
  }

  async function start(handlers, work, more) {
    const it = await server(handlers, more);
    const engine = await startEngine(it, work);
    let stopped;
    const stop = (graceMs = 0) => (stopped ??= engine.stop(graceMs).then(() => it.close()));
    afterTest(stop);
    return { server: it, stop, idle: () => engine.worker.idle() };
  }

  return {
    ...{ url, env, redis, jobs, db, server },
    worker: (handlers, { env: more = {}, ...options } = {}) =>
      start(handlers, { concurrency: 5, ...options }, more),
    scheduler: () => start([], undefined, {}),
    /** The job, once it is in this state. */
    inState: (id, state) =>
      until(async () => ((job) => job.state === state && job)(await jobs.get(id))),
    /** The job's `waitingFor`, once it has this reason. */
    waitingFor: (id, reason) =>
      until(async () =>
        ((job) => job.waitingFor?.reason === reason && job.waitingFor)(await jobs.get(id)),
      ),
    completed: (type, count, timeout = undefined) =>
      until(async () => (await jobs.counts({ type })).completed >= count, timeout),
    /** Resolves once the message of every queued job has reached BullMQ. */
    async delivered() {
      const delivery = await Delivery.open(db, redis?.url);
      await until(async () => {
        const queued = await readQueued(db, 0);
        const arrived = await Promise.all(
          queued.map(async (job) => (await delivery.undelivered(job.channel)).has(job.id)),
        );
        return arrived.every(Boolean);
      }).finally(() => delivery.close());
    },
    async setWindow(text) {
      await writeSetting(db, maintenanceWindow, text);
      await wakeScheduler(db);
    },
  };
}

/** A window in UTC that starts and ends the given numbers of hours from now. */
export function windowFromNow(startHours, endHours) {
  const clock = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString().slice(11, 16);
  return `${clock(startHours)}-${clock(endHours)} UTC`;
}

export const inMs = (ms) => new Date(Date.now() + ms);
export const numbered = (count, fields = {}) =>
  Array.from({ length: count }, (_, n) => ({ ...fields, n }));
