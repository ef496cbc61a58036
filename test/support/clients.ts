// Runs one suite against the client on each of its ports.
import { createClient } from '../../src/client/create-client.js';
import { createTestbed } from '../../src/testing.js';
import { afterTest } from './cleanup.js';
import { createCluster } from './cluster.js';
import { until } from './until.js';
import { createSite } from './web.js';

async function connectedTo(cluster, options) {
  const connect = async () => {
    const client = await createClient(options);
    afterTest(() => client.close());
    return client;
  };
  return { ...cluster, jobs: await connect(), connect };
}

/** A testbed with the members of a cluster. It runs what is due whenever a test waits for something. */
async function inMemory() {
  const testbed = await createTestbed({ apps: [] });
  const { jobs } = testbed;
  const reached = (id, check) => {
    void testbed.advance();
    return until(async () => check(await jobs.get(id)));
  };
  return {
    jobs,
    connect: () => jobs,
    async worker(handlers) {
      const register = (app) => handlers.forEach((pair) => app.job(...pair));
      await testbed.server.registry.add({ id: 'test', register });
      return { idle: () => testbed.advance(), stop() {} };
    },
    inState: (id, state) => reached(id, (job) => job.state === state),
    waitingFor: (id, reason) => reached(id, (job) => job.waitingFor?.reason === reason),
  };
}

const SERVED = {
  'on the database': () => createCluster().then((it) => connectedTo(it, { databaseUrl: it.url })),
  'over HTTP': () =>
    createSite().then((it) => connectedTo(it, { url: it.address, token: it.token })),
};

const forEachOf = (kinds) => (body) =>
  describe.each(Object.keys(kinds))('a client %s', (kind) => body(kinds[kind]));

/** `body` gets a `createCluster` whose `jobs` and `connect` are of that kind. */
export const withEachClient = forEachOf({ ...SERVED, 'in memory': inMemory });

/** For what needs real workers, published definitions or the passing of time. */
export const withEachServedClient = forEachOf(SERVED);
