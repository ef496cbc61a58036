// Builds a server from the built-in apps and from app files, in JavaScript or TypeScript.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InvalidInputError } from '../core/errors.js';
import { packagePath } from '../core/package.js';
import { defineApp, type App } from './app.js';
import { provideToRequire } from './import-hooks.js';
import { loadFailure } from './load-failure.js';
import { Server, type ServerOptions } from './server.js';

const MUST_EXPORT = 'it must have `export default defineApp({ id, register })`';

/** The app files are those of `options.config.apps`. */
export async function createServer(options: ServerOptions, builtIn: App[]): Promise<Server> {
  const files = [...new Set(options.config.apps.map(findAppFile))];
  const server = new Server({ ...options, config: { ...options.config, apps: files } });
  for (const app of builtIn) await server.registry.add(app);
  if (files.length > 0) await prepareImports(files);
  for (const file of files) {
    await guard(async () => {
      for (const app of await importApps(file)) await server.registry.add(app, file);
    }).catch((error: unknown) => {
      throw loadFailure(file, error);
    });
  }
  return server;
}

function findAppFile(given: string): string {
  const refuse = (reason: string) =>
    new InvalidInputError(`cannot load the app ${resolve(given)}: ${reason}`);
  if (!existsSync(given)) throw refuse('there is no such file');
  const file = realpathSync(given);
  if (statSync(file).isDirectory()) throw refuse('it is a folder; name its file');
  if (!/\.([cm]?[jt]s|tsx)$/.test(file))
    throw refuse('its name must end in .js, .mjs, .cjs, .ts, .mts or .cts');
  return file;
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

async function prepareImports(files: string[]): Promise<void> {
  if (files.some((file) => /\.[cm]?tsx?$/i.test(file))) {
    const [esm, cjs] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
    esm.register();
    cjs.register();
  } else if (files.every(findsPackages)) {
    // The hooks are not needed. Skip them, because they run in another thread and slow down every
    // later import.
    return;
  }
  register(pathToFileURL(packagePath('dist/server/import-hooks.js')));
  provideToRequire();
}

function findsPackages(file: string): boolean {
  try {
    for (const name of ['nightshift', 'zod']) createRequire(file).resolve(name);
    return true;
  } catch {
    return false;
  }
}

async function importApps(file: string): Promise<App[]> {
  // Node 20 cannot require an ES module from CommonJS that it was asked to import through a hook.
  let exported: unknown = file.endsWith('.cts')
    ? createRequire(file)(file)
    : await import(pathToFileURL(file).href);
  // CommonJS that was compiled from an ES module has its default export one level deeper.
  while (typeof exported === 'object' && exported !== null && 'default' in exported)
    exported = exported.default;
  const apps: unknown[] = Array.isArray(exported) ? exported : [exported];
  if (apps.length === 0) throw new Error(MUST_EXPORT);
  return apps.map((app) => {
    if (typeof app === 'object' && app !== null && 'register' in app) return defineApp(app as App);
    throw new Error(MUST_EXPORT);
  });
}
