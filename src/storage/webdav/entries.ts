// Tells from the hrefs of a multistatus which resource is which, and makes entries of them.
import { isUtf8 } from 'node:buffer';
import { quote } from '../../core/errors.js';
import { notFound, StorageError, type Entry, type Oddity } from '../driver.js';
import { kindOfStatus } from '../http/client.js';
import { misencoded } from '../names.js';
import { nameOf, namesOf } from '../paths.js';
import { badListing, readMultistatus, type Resource } from './multistatus.js';

export interface Listing {
  self: Entry | Oddity;
  members: (Entry | Oddity)[];
}

/** `path` is the whole path on the server that was asked for, unescaped. */
export async function readListing(body: AsyncIterable<Uint8Array>, path: string): Promise<Listing> {
  // A server can answer in the spelling that it has stored.
  const fold = (names: string[]) => names.join('\0').normalize().toLowerCase();
  const wanted = fold(namesOf(path));
  const isWanted = (escaped: string) =>
    fold(escaped.split('/').filter(Boolean).map(unescapeName).map(String)) === wanted;
  const members = new Map<string, Entry | Oddity>();
  const selves: Resource[] = [];
  let knownParent: string | undefined;

  await readMultistatus(body, (resource) => {
    if (resource.href === '') throw badListing('it has a response without an href');
    const href = pathOf(resource.href);
    const cut = href.lastIndexOf('/') + 1;
    const parent = href.slice(0, cut);
    if (href === '' || href === '.' || (parent !== knownParent && parent !== '' && isWanted(href)))
      return void selves.push(resource);
    if (parent !== knownParent && parent !== '' && parent !== './' && !isWanted(parent))
      throw badListing(`it names ${quote(href)}, which is not in the folder that was asked for`);
    knownParent = parent;
    const name = unescapeName(href.slice(cut));
    const found = typeof name === 'string' ? toEntry(name, resource) : misencoded(name);
    members.set(found.name, found);
  });

  const [self] = selves;
  if (!self) throw badListing('it does not name what was asked for');
  // A server that truncates a listing reports that in a second response for the folder, with the
  // status 507.
  const failed = selves.find(({ status }) => status !== 200)?.status;
  if (failed === undefined)
    return { self: toEntry(nameOf(path), self), members: [...members.values()] };
  if (kindOfStatus(failed) === 'not-found') throw notFound();
  throw new StorageError(kindOfStatus(failed), `the server cannot list it whole (HTTP ${failed})`);
}

/**
 * The path of an href, without a trailing slash. The origin is dropped, because behind a proxy it
 * differs from the one that was requested.
 */
function pathOf(href: string): string {
  // Surrounding whitespace is XML formatting only if there is a line break. Otherwise it is part of
  // the name.
  const path = (href.includes('\n') ? href.trim() : href).replace(/^https?:\/\/[^/]*/i, '');
  return path.endsWith('/') ? path.slice(0, -1) : path;
}

/** Bytes if it is not UTF-8. A percent sign that begins no escape stands for itself. */
function unescapeName(escaped: string): string | Buffer {
  try {
    return decodeURIComponent(escaped);
  } catch {
    const bytes = Buffer.concat(
      escaped
        .split(/%([\da-f]{2})/i)
        .map((part, index) => Buffer.from(part, index % 2 ? 'hex' : 'utf8')),
    );
    return isUtf8(bytes) ? bytes.toString() : bytes;
  }
}

function toEntry(name: string, { href, status, properties }: Resource): Entry | Oddity {
  if (status !== 200)
    return { name, type: 'unreadable', reason: `the server cannot describe it (HTTP ${status})` };
  const { isCollection = href.endsWith('/'), length, modified = '', etag = '' } = properties;
  const ms = Date.parse(modified);
  const mtime = Number.isNaN(ms) ? null : Math.floor(ms / 1000);
  if (isCollection) return { name, type: 'directory', size: 0, mtime, version: '', stableId: null };
  const size = length ? Number(length) : NaN;
  // Apache calls a tag weak during the file's first second, and then gives the same one as strong.
  const tag = etag.replace(/^W\/|"/g, '') || String(mtime);
  return { name, type: 'file', size, mtime, version: `${tag}:${size}`, stableId: null };
}
