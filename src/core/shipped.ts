// Texts that ship with the package and that a worker needs even in a bundle, which has no files.
// scripts/portable.js lists them, and puts them into the code of the portable build.
import { readdirSync, readFileSync } from 'node:fs';
import { packagePath } from './package.js';

export function shippedText(path: string): string {
  return readFileSync(packagePath(path), 'utf8');
}

/** The names of the texts in a folder. */
export function shippedIn(folder: string): string[] {
  return readdirSync(packagePath(folder));
}
