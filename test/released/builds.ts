// The released build and today's, each through what its users have: the program and the client.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterTest } from '../support/cleanup.js';
import { createCli } from '../support/cli.js';
import { buildRelease, CHECKOUT } from './build.js';

function buildIn(folder) {
  const path = (inside) => join(folder, inside);
  const load = (inside) => import(pathToFileURL(path(inside)).href);
  return {
    path,
    load,
    /**
     * As `createCli`. Pass one build's `cli.env` to the other's to have both on one installation.
     * An app that lies outside the checkout, as in `cli.cwd`, imports the build that runs it.
     */
    createCli: (env = {}) => createCli(env, path('dist/cli/main.js')),
    /** The SDK's client. It is closed when the test ends, if not before. */
    async createClient(options) {
      const client = await (await load('dist/client.js')).createClient(options);
      afterTest(() => client.close());
      return client;
    },
  };
}

/** It cannot open a database that today's build has migrated: use `createEmptyDatabaseUrl`. */
export const released = buildIn(await buildRelease());
export const today = buildIn(CHECKOUT);

/** Starts the web server alone, which changes no job. Gives its `url`, and `stop`. */
export async function serve(cli) {
  const server = cli.start('serve', '--port', '0');
  const { url } = await server.logged(/web server started/);
  return { url, stop: () => (server.kill(), server.ended) };
}
