// Facts about the installed package itself.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/**
 * The absolute path of a file that ships in the package, such as `dist/cli/child.js`. In a bundle
 * it throws unless the package is installed too, and `otherwise` tells the user how to do without.
 */
export function packagePath(path: string, otherwise?: string): string;
export function packagePath(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

/** `nightshift`, or `nightshift-core`. */
export function packageName(): string {
  return 'nightshift';
}

export function packageVersion(): string {
  const manifest = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as {
    version: string;
  };
  return manifest.version;
}
