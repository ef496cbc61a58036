// Finds an app's file and loads it, without a module hook or anything else that the process would keep.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { errorCode, InvalidInputError, isError } from '../core/errors.js';
import { packageName, packagePath } from '../core/package.js';
import { defineApp, type App } from './app.js';
import { loadFailure } from './load-failure.js';
import type { Server } from './server.js';

const MUST_EXPORT = 'it must have `export default defineApp({ id, register })`';

/** With these, Node gives up on a file before it has run any of it. */
const NEEDS_HELP = [
  'ERR_UNKNOWN_FILE_EXTENSION',
  'ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX',
  'ERR_UNSUPPORTED_NODE_MODULES_TYPE_STRIPPING',
  'ERR_UNSUPPORTED_DIR_IMPORT',
  'ERR_MODULE_NOT_FOUND',
  'MODULE_NOT_FOUND',
];

/** The real path of the file. */
export function findAppFile(given: string): string {
  const refuse = (reason: string) =>
    new InvalidInputError(`cannot load the app ${resolve(given)}: ${reason}`);
  if (!existsSync(given)) throw refuse('there is no such file');
  const file = realpathSync(given);
  if (statSync(file).isDirectory()) throw refuse('it is a folder; name its file');
  if (!/\.([cm]?[jt]s|tsx)$/.test(file))
    throw refuse('its name must end in .js, .mjs, .cjs, .ts, .mts or .cts');
  return file;
}

/** Registers the apps that a file in JavaScript or TypeScript exports. */
export async function addAppFile(server: Server, path: string): Promise<void> {
  const file = findAppFile(path);
  try {
    for (const app of appsIn(await importWithoutHooks(file))) await server.registry.add(app, file);
  } catch (error) {
    throw loadFailure(file, error);
  }
}

export function isTypeScript(file: string): boolean {
  return /\.[cm]?tsx?$/i.test(file);
}

export function appsIn(module: unknown): App[] {
  let exported = module;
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

/** The host's own way comes first, so that the app shares its modules with the host. */
export async function importWithoutHooks(file: string): Promise<unknown> {
  try {
    return await import(
      /* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ pathToFileURL(file)
        .href
    );
  } catch (error) {
    const code = errorCode(error) ?? '';
    // Jest has no `import()` by default, and its `require` compiles what the project is set up for.
    if (code.startsWith('ERR_VM_DYNAMIC_IMPORT')) return createRequire(file)(file);
    // Node 22 strips types, and then misses the export of a type that was imported without `type`.
    const isStripped = isTypeScript(file) && isError(error) && error.name === 'SyntaxError';
    if (!isStripped && !NEEDS_HELP.includes(code)) throw error;
    return compile(file);
  }
}

// Not tsx, which the program uses: that works through hooks which can never be removed.
async function compile(file: string): Promise<unknown> {
  const { createJiti } = await import('jiti');
  const options = { fsCache: false, interopDefault: false, jsx: true, tsconfigPaths: true };
  return createJiti(file, { ...options, alias: providedTo(file) }).import(file);
}

/** A lone file, outside any project, gets these packages from this installation. */
function providedTo(file: string): Record<string, string> {
  const name = packageName();
  const lacks = (it: string) => {
    try {
      createRequire(file).resolve(it);
      return false;
    } catch {
      return true;
    }
  };
  const entries = ['/client', '/worker', '/testing', ''].map((entry) => name + entry);
  const own = (it: string) => createRequire(packagePath('package.json')).resolve(it);
  return Object.fromEntries([...entries, 'zod'].filter(lacks).map((it) => [it, own(it)]));
}
