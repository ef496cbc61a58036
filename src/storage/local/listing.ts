// Lists a folder on this machine, page by page.
import { isUtf8 } from 'node:buffer';
import sync, { type Dir, type Dirent } from 'node:fs';
import fs from 'node:fs/promises';
import { sep } from 'node:path';
import { notFound, type Entry, type Oddity } from '../driver.js';
import { misencoded } from '../names.js';
import { toEntry, toStorageError } from './entries.js';
import type { Root } from './root.js';

type Found = Entry | Oddity | null;

const PAGE = 250;
// Node's types lack this encoding, which is the only one that shows a name that is not UTF-8.
const RAW_NAMES = { encoding: 'buffer' as BufferEncoding, bufferSize: PAGE };
const EXACT = { bigint: true } as const;

/**
 * A stat through Node's thread pool costs three times as much as the call itself. So files are
 * statted synchronously, but for at most this long per page, and only on local file systems.
 * ATTACHED has Linux's magic numbers for ext2 to ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and overlayfs.
 */
const BLOCKING_MS = 10;
const ATTACHED = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0x01021994, 0x794c7630];

export class Lister {
  readonly #attached = new Map<number, boolean>();

  constructor(private readonly root: Root) {}

  async *list(path: string): AsyncGenerator<(Entry | Oddity)[]> {
    const folder = await this.root.place(path);
    const stats = await fs.lstat(folder);
    if (!stats.isDirectory()) throw notFound();
    const attached = this.#attached.get(stats.dev) ?? (await this.#learn(stats.dev, folder));
    const dir = await fs.opendir(folder, RAW_NAMES);
    try {
      for (let full = true; full;) {
        const names = await readNames(dir, attached);
        full = names.length === PAGE;
        const page = await this.#describeAll(folder, names, attached);
        if (page.length > 0) yield page;
        // Yield to the event loop, which the synchronous calls have been blocking.
        if (full) await new Promise(setImmediate);
      }
    } finally {
      if (attached) dir.closeSync();
      else await dir.close();
    }
  }

  async #learn(device: number, folder: string): Promise<boolean> {
    const type =
      process.platform === 'linux' ? (await fs.statfs(folder).catch(() => null))?.type : undefined;
    const attached = type !== undefined && ATTACHED.includes(type);
    this.#attached.set(device, attached);
    return attached;
  }

  async #describeAll(folder: string, names: Dirent<Buffer>[], attached: boolean) {
    const prefix = folder.endsWith(sep) ? folder : folder + sep;
    const until = attached ? performance.now() + BLOCKING_MS : 0;
    const page: Found[] = [];
    const awaited: Promise<Found>[] = [];
    for (const dirent of names) {
      const name = dirent.name.toString();
      if (name.includes('\ufffd') && !isUtf8(dirent.name)) {
        page.push(misencoded(dirent.name));
      } else if (!this.root.hides(prefix + name)) {
        // Only files are statted synchronously, because a folder may be the mount point of a
        // network disk.
        const found = dirent.isFile() && performance.now() < until && describeNow(prefix, name);
        if (found) page.push(found);
        else awaited.push(describe(prefix, name));
      }
    }
    return [...page, ...(await Promise.all(awaited))].filter((found) => found !== null);
  }
}

async function readNames(dir: Dir, attached: boolean): Promise<Dirent<Buffer>[]> {
  const names: Dirent<Buffer>[] = [];
  while (names.length < PAGE) {
    // The first read fills the buffer, and is the one that may wait for the disk.
    const next = attached && names.length > 0 ? dir.readSync() : await dir.read();
    if (!next) break;
    // Node's types know only of names as text.
    names.push(next as unknown as Dirent<Buffer>);
  }
  return names;
}

/**
 * The synchronous version of `describe`. Returns null on failure, and the caller then falls back to
 * `describe`.
 */
function describeNow(prefix: string, name: string): Found {
  try {
    return toEntry(name, sync.lstatSync(prefix + name, EXACT));
  } catch {
    return null;
  }
}

async function describe(prefix: string, name: string): Promise<Found> {
  try {
    return toEntry(name, await fs.lstat(prefix + name, EXACT));
  } catch (error) {
    const failure = toStorageError(error);
    if (failure.kind === 'unavailable') throw failure;
    if (failure.kind !== 'not-found') return { name, type: 'unreadable', reason: failure.message };
    // The file has just been deleted, unless its whole folder has moved during the listing. In that
    // case this throws.
    await fs.lstat(prefix);
    return null;
  }
}
