// Module hooks that let a lone app file work, outside any project that has Nightshift installed.
import { existsSync, readFileSync } from 'node:fs';
import Module, { createRequire, type ResolveHook } from 'node:module';
import { errorCode } from '../core/errors.js';

const PROVIDED = /^(nightshift(\/\w+)?|zod)$/;

export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    const resolved = await next(specifier, context);
    const url = new URL(resolved.url);
    if (url.protocol !== 'file:' || !/\.tsx?$/.test(url.pathname)) return resolved;
    if (dependsOnNightshift(new URL('.', url))) return resolved;
    // Load it as an ES module. Without a package.json, tsx treats TypeScript as CommonJS, which has
    // no top-level await. tsx marks that in the URL's query, which would also create a second copy
    // of the module.
    url.search = '';
    return { ...resolved, url: url.href, format: 'module' };
  } catch (error) {
    if (errorCode(error) !== 'ERR_MODULE_NOT_FOUND' || !PROVIDED.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
};

type ResolveFilename = (request: string, ...rest: unknown[]) => string;

/** The same for `require`, which Node 20 has no public hook for. */
export function provideToRequire(): void {
  const next = Reflect.get(Module, '_resolveFilename') as ResolveFilename;
  let providing = false;
  const resolveFilename: ResolveFilename = (request, ...rest) => {
    try {
      return next.call(Module, request, ...rest);
    } catch (error) {
      if (providing || errorCode(error) !== 'MODULE_NOT_FOUND' || !PROVIDED.test(request))
        throw error;
      providing = true;
      return createRequire(import.meta.url).resolve(request);
    } finally {
      providing = false;
    }
  };
  Reflect.set(Module, '_resolveFilename', resolveFilename);
}

function dependsOnNightshift(folder: URL): boolean {
  const manifest = new URL('package.json', folder);
  if (existsSync(manifest)) return /"nightshift(-core)?"/.test(readFileSync(manifest, 'utf8'));
  const parent = new URL('..', folder);
  return parent.href !== folder.href && dependsOnNightshift(parent);
}
