// The program that a worker starts for isolated handlers: the same apps, on a server of its own.
// The bundle has it as dist/cli/child.js.
import { loadOwnApps } from './own-apps.js';
import { createServer } from './server/load-apps.js';
import type { ServerOptions } from './server/server.js';
import { serveAsChild } from './worker/child.js';

serveAsChild(async (setup, onLogLine) => {
  const options = { ...(setup as ServerOptions), onLogLine };
  const server = await createServer(options, await loadOwnApps({ files: options.files ?? true }));
  const { db, log, registry } = server;
  return {
    server,
    db,
    log,
    secretKey: await server.keySource.find(),
    registrations: registry.jobs,
  };
});
