// Which names can be indexed, and how the others are reported.
import type { Entry, Oddity } from './driver.js';

// A name and its folder's id must fit together into one entry of a PostgreSQL index.
const MAX_NAME_BYTES = 2000;

/** Why no path can hold this name, or undefined if one can. */
export function faultOfName(name: string): string | undefined {
  if (name === '') return 'its name is empty';
  if (name === '.' || name === '..') return 'its name would lead to another folder';
  if (name.includes('/')) return 'its name contains a slash';
  if (name.includes('\0') || !name.isWellFormed()) return 'its name is not valid text';
  if (name.length * 3 > MAX_NAME_BYTES && Buffer.byteLength(name) > MAX_NAME_BYTES)
    return `its name is longer than ${MAX_NAME_BYTES} bytes`;
  return undefined;
}

/**
 * Returns the entry if its name is valid, and otherwise an Oddity with a name that the database can
 * store.
 */
export function vetted(found: Entry | Oddity): Entry | Oddity {
  const fault = faultOfName(found.name);
  if (fault === undefined) return found;
  const name = found.name.slice(0, 500).toWellFormed().replaceAll('\0', '\\x00');
  return 'reason' in found
    ? { ...found, name }
    : { name, type: 'unreadable', reason: `${fault}; rename it` };
}

/** The name is shown with every byte beyond ASCII escaped, as `ls -b` would show it. */
export function misencoded(name: Buffer): Oddity {
  return {
    name: name
      .toString('latin1')
      .replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`),
    type: 'unreadable',
    reason: 'its name is not valid UTF-8; rename it',
  };
}
