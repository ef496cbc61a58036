// How FileInfo is spelled in WebDAV's properties. The server writes it and the client reads it.
import { NOT_XML } from '../../core/xml.js';

export const DAV_ROOT = '/remote.php/dav';
export const NAMESPACES = {
  d: 'DAV:',
  oc: 'http://owncloud.org/ns',
  nc: 'http://nextcloud.org/ns',
};

export const dav = (name: string) => `{${NAMESPACES.d}}${name}`;
export const oc = (name: string) => `{${NAMESPACES.oc}}${name}`;
export const nc = (name: string) => `{${NAMESPACES.nc}}${name}`;

/** Nextcloud's letters for the bits of `permissions`. W is only for files. */
const LETTERS = [
  [1, 'G'],
  [8, 'D'],
  [2, 'NVW'],
  [4, 'CK'],
] as const;

export function formatPermissions(bits: number, type: string): string {
  const letters = LETTERS.map(([bit, it]) => (bits & bit ? it : '')).join('');
  return type === 'file' ? letters : letters.replace('W', '');
}

export function parsePermissions(letters: string): number {
  return LETTERS.reduce((bits, [bit, it]) => bits | (RegExp(`[${it}]`).test(letters) ? bit : 0), 0);
}

/**
 * A string is sent unchanged, unless it would parse as JSON or is not valid in XML. Everything else
 * is sent as JSON.
 */
export function formatValue(value: unknown): string {
  const isPlain =
    typeof value === 'string' && parseValue(value) === value && value.search(NOT_XML) < 0;
  if (isPlain) return value;
  return JSON.stringify(value).replace(NOT_XML, (it) => `\\u${it.charCodeAt(0).toString(16)}`);
}

export function parseValue(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
