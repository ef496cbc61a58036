// Suites that run against one of the servers in servers/, and drivers on them as mounts get them.
import { existsSync } from 'node:fs';
import { openDriver } from '../../src/storage/open.js';
import { parseOptions } from '../../src/storage/options.js';
import { afterTest } from '../support/cleanup.js';
import { findProgram } from '../support/programs.js';
import { SLOW } from '../support/tiers.js';

/** `pins` stands in for the database. */
export async function openWith(backend, options, pins = new Map()) {
  const driver = await openDriver(backend, parseOptions(backend, options), {
    ownFolders: [],
    pin: async (name, value) => pins.get(name) ?? pins.set(name, value).get(name),
  });
  afterTest(() => driver.close());
  return driver;
}

/**
 * `kind` is a module of servers/. `body` gets an object that has the started server's properties
 * once its tests run. The suite is in the slow tier, and is skipped, saying why, where the server
 * cannot run.
 */
export function describeServer(title, kind, body) {
  const lacking = kind.needs.find((it) => !(it.startsWith('/') ? existsSync(it) : findProgram(it)));
  const needsRoot = kind.needs.length > 0 && process.getuid?.() !== 0;
  const server = {};
  if (lacking || needsRoot) {
    const why = lacking ? `${lacking}: run scripts/install-servers.sh` : 'root';
    return describe.skip(`${title} ${SLOW} (needs ${why})`, () => body(server));
  }
  describe(`${title} ${SLOW}`, () => {
    beforeAll(async () => void Object.assign(server, await kind.start()), 240_000);
    afterAll(() => server.stop?.());
    body(server);
  });
}
