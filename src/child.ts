// The program that a worker starts for isolated handlers: the same apps, on a server of its own.
// The bundle has it as dist/cli/child.js.
import { builtInApps } from './built-in.js';
import { createServer } from './server/load-apps.js';
import type { ServerOptions } from './server/server.js';
import { serveAsChild } from './worker/child.js';

serveAsChild(async (setup) => {
  const server = await createServer(setup as ServerOptions, builtInApps);
  return { server, db: server.db, log: server.log, registrations: server.registry.jobs };
});
