// Builds a server from the built-in apps and from app files, in a process that is Nightshift's own.
// It installs module hooks, so a worker inside an app uses app-files.ts instead.
import { appsIn, findAppFile } from './app-files.js';
import type { App } from './app.js';
import { importFile, prepareImports } from './hooked-import.js';
import { loadFailure } from './load-failure.js';
import { Server, type ServerOptions } from './server.js';

/** The app files are those of `options.config.apps`. */
export async function createServer(options: ServerOptions, builtIn: App[]): Promise<Server> {
  const files = [...new Set(options.config.apps.map(findAppFile))];
  const server = new Server({ ...options, config: { ...options.config, apps: files } });
  for (const app of builtIn) await server.registry.add(app);
  if (files.length > 0) await prepareImports(files);
  for (const file of files) {
    await guard(async () => {
      for (const app of appsIn(await importFile(file))) await server.registry.add(app, file);
    }).catch((error: unknown) => {
      throw loadFailure(file, error);
    });
  }
  return server;
}

/**
 * Runs `load`, and also rejects on an uncaught exception or a promise that never settles. Either
 * would otherwise end the process without a useful message.
 */
async function guard(load: () => Promise<void>): Promise<void> {
  let fail!: (error: unknown) => void;
  const failed = new Promise((_, reject) => (fail = reject));
  const stalled = () => fail('it awaits a promise that never settles');
  process.on('uncaughtException', fail).on('beforeExit', stalled);
  try {
    // Wait one more turn of the event loop, which is when Node reports an unhandled rejection.
    await Promise.race([failed, load().finally(() => new Promise(setImmediate))]);
  } finally {
    process.off('uncaughtException', fail).off('beforeExit', stalled);
  }
}
