// Gives each file in a folder a unique, valid name, because Drive allows duplicate names and
// slashes. Pure.
import { extname } from 'node:path/posix';
import type { Entry, Oddity } from '../driver.js';
import { isPlain, toEntry, type DriveFile } from './files.js';

const WIDE_SLASH = '\uff0f';

/**
 * Among duplicates the oldest file keeps the name, so that adding a file renames nothing. The
 * others get their ids appended: `a [ID].txt`. A generated name never displaces a real one.
 */
export function byName(files: DriveFile[]): Map<string, DriveFile> {
  const named = new Map<string, DriveFile>();
  const others: DriveFile[] = [];
  // A file can be on two pages if the folder changes meanwhile.
  for (const file of [...new Map(files.map((it) => [it.id, it])).values()].sort(byClaim)) {
    if (file.name.includes('/') || named.has(file.name)) others.push(file);
    else named.set(file.name, file);
  }
  for (const file of others) {
    let name = file.name.replaceAll('/', WIDE_SLASH);
    const ending = extname(name);
    while (named.has(name))
      name = `${name.slice(0, name.length - ending.length)} [${file.id}]${ending}`;
    named.set(name, file);
  }
  return named;
}

export function entriesOf(files: DriveFile[]): (Entry | Oddity)[] {
  return [...byName(files)].map(([name, file]) => toEntry(name, file));
}

/**
 * Whether a search that finds no file of this name proves that there is none. It does not for a
 * name that may be made up, and Drive is known to miss names with quotes or capitals with accents.
 */
export function isSearchable(name: string): boolean {
  return !/[^ -~]|['\\]| \[[\w-]+\]/.test(name);
}

function byClaim(one: DriveFile, other: DriveFile): number {
  if (isPlain(one) !== isPlain(other)) return isPlain(one) ? -1 : 1;
  if (one.createdTime !== other.createdTime) return one.createdTime < other.createdTime ? -1 : 1;
  return one.id < other.id ? -1 : 1;
}
