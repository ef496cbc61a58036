// The driver for a folder on this machine. It never follows a symbolic link below that folder.
import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { errorCode } from '../../core/errors.js';
import { StorageError, type Driver, type Entry, type Oddity, type Range } from '../driver.js';
import { isReserved, joinPath, nameOf, namesOf, PARTIAL_PREFIX } from '../paths.js';
import { toEntry } from './entries.js';
import { Lister } from './listing.js';
import { flushFolder, moveOwn, moveUnlessTaken } from './rename.js';
import { Root } from './root.js';

// Opening a pipe would otherwise wait for a writer, for ever.
const READ = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
/** Up to here a range is read at once, which costs half as much as a stream. */
const ONE_READ = 256 * 1024;

export class LocalDriver implements Driver {
  readonly abilities = { stableIds: true, listings: 4 };
  #root: Root | undefined;
  #lister: Lister | undefined;

  /** Those of the folders in `hide` that lie inside `folder` are treated as absent. */
  constructor(
    private readonly folder: string,
    private readonly hide: string[] = [],
  ) {}

  async *list(path: string): AsyncGenerator<(Entry | Oddity)[]> {
    const root = await this.#open();
    try {
      yield* (this.#lister ??= new Lister(root)).list(path);
    } catch (error) {
      throw await root.explain(error);
    }
  }

  stat(path: string): Promise<Entry | Oddity> {
    return this.#attempt(async (root) =>
      toEntry(nameOf(path), await fs.lstat(await root.place(path), { bigint: true })),
    );
  }

  read(path: string, range?: Range): Promise<Readable> {
    return this.#attempt(async (root) => {
      const file = await fs.open(await root.place(path), READ);
      let content: Buffer;
      try {
        const stats = await file.stat();
        if (!stats.isFile()) throw new StorageError('other', 'it is not a file');
        if (!range) return file.createReadStream();
        const { start, length } = range;
        if (length > ONE_READ) return file.createReadStream({ start, end: start + length - 1 });
        content = await readFully(file, start, Math.max(0, Math.min(length, stats.size - start)));
      } catch (error) {
        await file.close();
        throw error;
      }
      await file.close();
      const stream = new Readable();
      stream.push(content);
      stream.push(null);
      return stream;
    });
  }

  write(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    return this.#attempt(async (root) => {
      const place = await root.placeToRemove(path);
      const partial = join(dirname(place), PARTIAL_PREFIX + randomUUID());
      const old = await fs.lstat(place).catch(() => undefined);
      const mode = old?.isFile() ? old.mode & 0o777 : undefined;
      const file = await fs.open(partial, 'wx', mode);
      try {
        // Opening applies the umask. Not every disk has modes.
        if (mode !== undefined) await file.chmod(mode).catch(() => undefined);
        await fs.writeFile(file, content);
        await file.sync();
        await file.close();
        await fs.rename(partial, place);
        await flushFolder(dirname(place));
      } catch (error) {
        await file.close();
        await fs.rm(partial, { force: true });
        throw error;
      }
    });
  }

  setTime(path: string, mtime: number): Promise<void> {
    return this.#attempt(async (root) =>
      fs.lutimes(await root.place(path), new Date(), new Date(mtime * 1000)),
    );
  }

  move(from: string, to: string): Promise<void> {
    return this.#attempt(async (root) => {
      const source = await root.placeToRemove(from);
      const target = await root.place(to);
      await (namesOf(from).some(isReserved) ? moveOwn : moveUnlessTaken)(source, target);
      await Promise.all([flushFolder(dirname(source)), flushFolder(dirname(target))]);
    });
  }

  delete(path: string): Promise<void> {
    return this.#attempt(async (root) => {
      const place = await root.placeToRemove(path);
      // Use unlink for a file. If deleting it is forbidden, rm would retry it as a folder and
      // report a misleading error.
      if ((await fs.lstat(place)).isDirectory()) await fs.rm(place, { recursive: true });
      else await fs.unlink(place);
    }).catch(async (error: unknown) => {
      const gone = error instanceof StorageError && error.kind === 'not-found';
      if (gone && (await this.stat(path).catch(() => null)))
        throw new StorageError('denied', 'a part of it may not be deleted', { cause: error });
      throw error;
    });
  }

  makeFolder(path: string): Promise<void> {
    return this.#attempt(async (root) => {
      let made = '';
      for (const name of namesOf(path)) {
        made = joinPath(made, name);
        const place = await root.place(made);
        const flush = () => flushFolder(dirname(place));
        await fs.mkdir(place).then(flush, async (error: unknown) => {
          if (errorCode(error) !== 'EEXIST') throw error;
          if (!(await fs.lstat(place)).isDirectory())
            throw new StorageError('other', `${made} exists and is not a folder`);
        });
      }
    });
  }

  async #open(): Promise<Root> {
    return (this.#root ??= await Root.open(this.folder, this.hide));
  }

  async #attempt<Result>(work: (root: Root) => Promise<Result>): Promise<Result> {
    const root = await this.#open();
    try {
      return await work(root);
    } catch (error) {
      throw await root.explain(error);
    }
  }
}

async function readFully(file: FileHandle, start: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await file.read(buffer, filled, length - filled, start + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}
