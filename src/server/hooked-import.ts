// Imports app files through module hooks, which stay for as long as the process lives.
import { createRequire, register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../core/package.js';
import { isTypeScript } from './app-files.js';
import { provideToRequire } from './import-hooks.js';

export async function prepareImports(files: string[]): Promise<void> {
  if (files.some(isTypeScript)) {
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

export async function importFile(file: string): Promise<unknown> {
  // Node 20 cannot require an ES module from CommonJS that it was asked to import through a hook.
  return file.endsWith('.cts') ? createRequire(file)(file) : await import(pathToFileURL(file).href);
}
