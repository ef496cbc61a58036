// What the portable build has in place of package.ts. It may be part of an app's bundle, where the
// files around it are the app's, so it asks Node for the installed package instead.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { NightshiftError } from './errors.js';

/** The build fills these in. */
declare const PACKAGE_NAME: string;
declare const PACKAGE_VERSION: string;

/** A bundler leaves `__filename` undefined, makes one up, or gives that of its own output. */
export function isBundled(): boolean {
  return (
    typeof __filename !== 'string' ||
    !/[\\/]dist[\\/]portable[\\/]nightshift-[^\\/]+\.cjs$/.test(__filename) ||
    !existsSync(__filename)
  );
}

export function packagePath(path: string, otherwise?: string): string {
  return join(installedFolder(path, otherwise), path);
}

/** For the libraries that are not part of this build. */
export function requireInstalled(name: string): unknown {
  return createRequire(join(installedFolder(name), 'package.json'))(name);
}

export function packageName(): string {
  return PACKAGE_NAME;
}

export function packageVersion(): string {
  return PACKAGE_VERSION;
}

function installedFolder(wanted: string, otherwise?: string): string {
  if (!isBundled()) return join(dirname(__filename), '../..');
  for (const from of [process.argv[1] ?? '', 'package.json']) {
    const folder = installedAt(resolve(from));
    if (folder !== undefined) return folder;
  }
  throw new NightshiftError(
    `${wanted} cannot be part of a bundle; install ${PACKAGE_NAME} ${PACKAGE_VERSION} where the bundle runs${otherwise ? `, or ${otherwise}` : ''}`,
  );
}

/** The files of another version would not fit this code. */
function installedAt(from: string): string | undefined {
  try {
    const manifest = createRequire(from).resolve(`${PACKAGE_NAME}/package.json`);
    const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version?: string };
    return version === PACKAGE_VERSION ? dirname(manifest) : undefined;
  } catch {
    return undefined;
  }
}
