// Node's module hooks for tests outside Jest's sandbox: TypeScript, and a copy of test/ for each file.
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { transformSync } from '@swc/core';

const TESTS = new URL('../..', import.meta.url).href;
const JEST_GLOBALS = 'data:text/javascript,export const jest = globalThis.jestOfThisFile;';

export async function resolve(specifier, context, next) {
  const query = /\?file=\d+$/.exec(context.parentURL ?? '')?.[0] ?? '';
  if (specifier === '@jest/globals')
    return { url: `${JEST_GLOBALS}//${query}`, shortCircuit: true };
  const resolved = await next(sourceOf(specifier, context.parentURL), context);
  return resolved.url.startsWith(TESTS) ? { ...resolved, url: resolved.url + query } : resolved;
}

/** TypeScript is imported by the name that it has once it is compiled. */
function sourceOf(specifier, parentURL) {
  if (!/^\.\.?\/.*\.js$/.test(specifier) || parentURL.includes('/node_modules/')) return specifier;
  const typed = specifier.replace(/\.js$/, '.ts');
  return existsSync(new URL(typed, parentURL)) ? typed : specifier;
}

const compiled = new Map();

export function load(url, context, next) {
  if (!/^file:.*\.ts(\?file=\d+)?$/.test(url)) return next(url, context);
  const filename = fileURLToPath(url);
  if (!compiled.has(filename)) {
    const { code } = transformSync(readFileSync(filename, 'utf8'), {
      filename,
      swcrc: false,
      sourceMaps: 'inline',
      inlineSourcesContent: false,
      jsc: { target: 'es2023', parser: { syntax: 'typescript' } },
    });
    compiled.set(filename, code);
  }
  return { format: 'module', source: compiled.get(filename), shortCircuit: true };
}
