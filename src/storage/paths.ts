// Paths within a storage, and the names in it that belong to Nightshift.
import { randomUUID } from 'node:crypto';

export const TRASH_FOLDER = '.nightshift-trash';
/** Begins the name of a file that is still being written. */
export const PARTIAL_PREFIX = '.nightshift-part-';

// Some storages ignore letter case, and dots and spaces at the end.
const RESERVED = RegExp(`^(\\${TRASH_FOLDER}[. ]*$|\\${PARTIAL_PREFIX})`, 'iu');

/**
 * Whether a name is reserved for Nightshift. This holds at any depth, because one mount can lie
 * inside another's folder.
 */
export function isReserved(name: string): boolean {
  return RESERVED.test(name);
}

/** A new path, at which the content for `path` is written first. */
export function partialBeside(path: string): string {
  return joinPath(parentOf(path), PARTIAL_PREFIX + randomUUID());
}

export function joinPath(folder: string, name: string): string {
  return folder && name ? `${folder}/${name}` : folder || name;
}

export function namesOf(path: string): string[] {
  return path === '' ? [] : path.split('/');
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** Whether `path` is `folder` or lies below it. */
export function isWithin(path: string, folder: string): boolean {
  return folder === '' || path === folder || path.startsWith(`${folder}/`);
}

export function overlaps(one: string, other: string): boolean {
  return isWithin(one, other) || isWithin(other, one);
}

/** The rest of a path that is within `folder`. */
export function pathWithin(path: string, folder: string): string {
  return folder === '' ? path : path.slice(folder.length + 1);
}
