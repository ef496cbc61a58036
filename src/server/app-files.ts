// Finds an app's file and loads it, without a module hook or anything else that the process would keep.
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { errorCode, InvalidInputError, isError } from '../core/errors.js';
import { keepingGlobals } from '../core/globals.js';
import { packageName, packagePath } from '../core/package.js';
import { defineApp, type App } from './app.js';
import { loadFailure } from './load-failure.js';
import type { Server } from './server.js';

const MUST_EXPORT = 'it must have `export default defineApp({ id, register })`';

/** How Node refuses TypeScript that it cannot strip, or whose imports only a compiler can follow. */
const NOT_FOR_NODE =
  /^ERR_(UNKNOWN_FILE_EXTENSION|UNSUPPORTED_(TYPESCRIPT_SYNTAX|NODE_MODULES_TYPE_STRIPPING|DIR_IMPORT))$|MODULE_NOT_FOUND$/;
const LACKS_PROVIDED = /^Cannot find (package|module) '(nightshift[\w/-]*|zod)'/;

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
  // Jest has no `import()` by default, and its `require` compiles what the project is set up for.
  if (!(await canImport())) return createRequire(file)(file);
  if (nodeWouldWarn(file)) return compile(file);
  return importUrl(pathToFileURL(file).href).catch((error: unknown) => {
    if (!needsCompiler(file, error)) throw error;
    return compile(file);
  });
}

function importUrl(url: string): Promise<unknown> {
  return import(/* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ url);
}

function canImport(): Promise<boolean> {
  return importUrl('data:text/javascript,').then(
    () => true,
    (error: unknown) => !errorCode(error)?.startsWith('ERR_VM_DYNAMIC_IMPORT'),
  );
}

/** Node 22 strips types by itself, but prints a warning for `import` in a file that may be CommonJS. */
function nodeWouldWarn(file: string): boolean {
  if (!Reflect.get(process.features, 'typescript') || !/\.c?ts$/.test(file)) return false;
  return file.endsWith('.cts') || !isInModulePackage(dirname(file));
}

function isInModulePackage(folder: string): boolean {
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest)) return /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8'));
  return folder !== dirname(folder) && isInModulePackage(dirname(folder));
}

function needsCompiler(file: string, error: unknown): boolean {
  if (!isError(error)) return false;
  if (!isTypeScript(file)) return LACKS_PROVIDED.test(error.message);
  // Node 22 strips types, and then misses the export of a type that was imported without `type`.
  return error.name === 'SyntaxError' || NOT_FOR_NODE.test(errorCode(error) ?? '');
}

// Not tsx, which the program uses: that works through hooks which can never be removed.
async function compile(file: string): Promise<unknown> {
  const { createJiti } = await import('jiti');
  const jiti = createJiti(file, {
    alias: providedTo(file),
    nativeModules: [packageName(), 'zod'],
    tsconfigPaths: true,
    jsx: true,
    fsCache: false,
    interopDefault: false,
  });
  // At its first use, the compiler replaces the way in which stack traces are written.
  keepingGlobals(() => jiti.transform({ source: 'let a: 0', ts: true }));
  return jiti.import(file);
}

/** A lone file, outside any project, gets these packages from this installation. */
function providedTo(file: string): Record<string, string> {
  const own = createRequire(packagePath('package.json'));
  const { exports } = own('./package.json') as { exports: object };
  const names = Object.keys(exports).map((path) => packageName() + path.slice(1));
  const lacking = [...names, 'zod'].filter((name) => {
    try {
      createRequire(file).resolve(name);
      return false;
    } catch {
      return true;
    }
  });
  return Object.fromEntries(lacking.map((name) => [name, own.resolve(name)]));
}
