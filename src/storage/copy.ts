// Copies a file or a folder from one storage to another, and verifies the copy by reading it back.
import { createHash } from 'node:crypto';
import { quote } from '../core/errors.js';
import {
  isEntry,
  statIfThere,
  StorageError,
  type Driver,
  type Entry,
  type Oddity,
} from './driver.js';
import { joinPath } from './paths.js';

/** A path on a storage. */
export interface Spot {
  driver: Driver;
  path: string;
}

/** The type and version that each copied entry had at the source, by its path within the copy. */
export type Copied = Map<string, Pick<Entry, 'type' | 'version'>>;

/** Returns true to leave an entry out. `path` is relative to the top of the copy. */
export type Skip = (path: string, type: string) => boolean;

export function inside({ driver, path }: Spot, more: string): Spot {
  return { driver, path: joinPath(path, more) };
}

export function lookAt({ driver, path }: Spot): Promise<Entry | Oddity | null> {
  return statIfThere(driver, path);
}

/** Lists the whole folder first, because the caller may change it while iterating. */
export async function contentOf({ driver, path }: Spot): Promise<(Entry | Oddity)[]> {
  const pages = [];
  for await (const page of driver.list(path)) pages.push(page);
  return pages.flat();
}

export async function hashOf({ driver, path }: Spot): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of await driver.read(path)) hash.update(chunk as Uint8Array);
  return hash.digest('hex');
}

/** `to` must be free, and its parent exist. After a failure, what has been copied stays. */
export async function copyTree(from: Spot, to: Spot, skip?: Skip): Promise<Copied> {
  const copied: Copied = new Map();
  const likenesses = new Set<string>();
  async function copy(path: string, found: Entry | Oddity): Promise<void> {
    if (path !== '' && skip?.(path, found.type)) return;
    const source = inside(from, path);
    const target = inside(to, path);
    if (!isEntry(found)) throw cannotCopy(source, found.reason);
    // Detect names that a case-insensitive target may treat as equal. The target is asked only
    // about those, because some storages list a whole folder to find that a name is absent.
    const likeness = path
      .normalize('NFD')
      .toUpperCase()
      .replace(/[. ]+$/, '');
    const mayClash = likenesses.has(likeness);
    likenesses.add(likeness);
    if (mayClash && (await lookAt(target)))
      throw cannotCopy(source, 'its name is taken, perhaps by one in other letter case');
    if (found.type === 'file') await copyFile(source, target, found);
    else {
      await target.driver.makeFolder(target.path);
      for (const child of await contentOf(source)) await copy(joinPath(path, child.name), child);
    }
    copied.set(path, { type: found.type, version: found.version });
  }
  await copy('', await from.driver.stat(from.path));
  return copied;
}

async function copyFile(source: Spot, target: Spot, { size, version }: Entry): Promise<void> {
  const hash = createHash('sha256');
  let bytes = 0;
  async function* content() {
    for await (const chunk of (await source.driver.read(
      source.path,
    )) as AsyncIterable<Uint8Array>) {
      hash.update(chunk);
      bytes += chunk.length;
      yield chunk;
    }
  }
  await target.driver.write(target.path, content());
  const after = await lookAt(source);
  if (bytes !== size || after?.type !== 'file' || after.version !== version)
    throw cannotCopy(source, 'it changed while it was being read');
  if (hash.digest('hex') !== (await hashOf(target)))
    throw cannotCopy(source, 'the copy does not read back as it was written');
}

function cannotCopy({ path }: Spot, why: string): StorageError {
  return new StorageError('other', `${quote(path)} cannot be copied: ${why}`);
}
