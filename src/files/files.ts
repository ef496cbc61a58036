// Users' files as apps and the web server reach them. A path is /USER/files/...
import { Readable } from 'node:stream';
import type { Content } from '../core/content.js';
import { ConflictError, InvalidInputError, NotFoundError, quote } from '../core/errors.js';
import type { Range } from '../storage/driver.js';
import { FolderError } from './changes/errors.js';
import { roomOn } from './changes/quota.js';
import { demandNoMountAt, lookUp, noSuchFile, siteOf } from './changes/site.js';
import { makeFolder, setTime } from './changes/small.js';
import { transfer, type TransferOptions } from './changes/transfer.js';
import { write, type WriteOptions } from './changes/write.js';
import type { Extensions } from './extensions.js';
import type { FileInfo } from './file-info.js';
import { BusyError } from './intents.js';
import { Listing, type ListOptions } from './listing.js';
import { recover } from './recover.js';
import type { ChangeComponents } from './three-steps.js';
import { deleteAt, type Deletion } from './trash/move-to-trash.js';

export type { ListOptions };

export interface Placed {
  file: FileInfo;
  /** False if something was replaced. */
  created: boolean;
}

export interface OpenFile {
  file: FileInfo;
  /** The stream fails if the file's length has changed since it was opened. */
  read: (range?: Range) => Promise<Readable>;
}

type Detail = Pick<ListOptions, 'metadata'>;

/** The year 9999 is the last that a date in HTTP can have. */
const MAX_TIME = 253_402_300_799;

export class Files {
  readonly #listing: Listing;

  /** @internal */
  constructor(
    private readonly components: ChangeComponents & {
      notify(scope: string, event: string, argument: object): void;
    },
    private readonly extensions: Pick<Extensions<never>, 'extend' | 'processorsFor'>,
  ) {
    this.#listing = new Listing(components, (files) => extensions.extend(files));
  }

  /** What a folder holds, mount points first and then by name; or the one file that `path` names. */
  list(path: string, options: ListOptions = {}): AsyncGenerator<FileInfo> {
    return this.#listing.list(path, options);
  }

  /** Looks a file up in the index. The storage is asked only if the index does not have it. */
  async get(path: string, detail: Detail = {}): Promise<FileInfo> {
    const known = await this.#listing.find(path);
    const site = known ? undefined : await siteOf(this.components, path, 'read');
    const file =
      site && (await lookUp(this.components, site)) ? await this.#listing.find(path) : known;
    if (!file) throw noSuchFile({ userPath: path });
    return this.#complete(file, detail);
  }

  /** Only among the files that this user sees. */
  async getById(uid: string, fileId: number, detail: Detail = {}): Promise<FileInfo> {
    const file = await this.#listing.findById(uid, fileId);
    if (!file) throw new NotFoundError(`${quote(uid)} has no file with the id ${fileId}`);
    return this.#complete(file, detail);
  }

  /** The file as the storage has it now, and a way to read it. */
  async open(path: string): Promise<OpenFile> {
    const site = await siteOf(this.components, path, 'read');
    const { entry } = (await lookUp(this.components, site)) ?? {};
    const known = await this.#listing.find(path);
    if (known?.type === 'directory') throw new FolderError(site.userPath);
    if (!entry || !known) throw noSuchFile(site);
    const { size } = entry;
    return {
      file: { ...known, size },
      async read(range) {
        const length = range ? Math.max(0, Math.min(range.length, size - range.start)) : size;
        return ofLength(await site.driver.read(site.path, range), length);
      },
    };
  }

  /**
   * Creates or replaces a file, whose folder must exist. Its metadata jobs are added in the same
   * commit.
   */
  async write(path: string, content: Content, options: WriteOptions = {}): Promise<Placed> {
    if (options.mtime !== undefined) checkTime(options.mtime);
    const processorsFor = (mime: string) => this.extensions.processorsFor(mime);
    const created = await this.#unblocked(() =>
      write(this.components, path, content, options, processorsFor),
    );
    return this.#placed('written', path, created);
  }

  async makeFolder(path: string): Promise<FileInfo> {
    await this.#unblocked(() => makeFolder(this.components, path));
    return this.get(path);
  }

  /** Moves or renames a file or folder. It keeps its id and metadata, even on another storage. */
  async move(from: string, to: string, { overwrite }: Pick<TransferOptions, 'overwrite'> = {}) {
    return this.#placed(
      'moved',
      to,
      await this.#unblocked(() => transfer(this.components, 'move', [from, to], { overwrite })),
      from,
    );
  }

  async copy(from: string, to: string, options: TransferOptions = {}): Promise<Placed> {
    return this.#placed(
      'copied',
      to,
      await this.#unblocked(() => transfer(this.components, 'copy', [from, to], options)),
      from,
    );
  }

  /** Moves a file or folder to the trash, or deletes it for good if its mount has no trash. */
  async delete(path: string): Promise<Deletion> {
    const site = await siteOf(this.components, path, 'write');
    demandNoMountAt(site);
    if (!(await lookUp(this.components, site))) throw noSuchFile(site);
    const deletion = await this.#unblocked(() => deleteAt(this.components, site));
    this.components.notify('files', 'deleted', { path: deletion.path });
    return deletion;
  }

  /** `mtime` is in Unix seconds. */
  setTime(path: string, mtime: number): Promise<void> {
    return setTime(this.components, path, checkTime(mtime));
  }

  /** The bytes that the quota leaves at a path. Infinity where none applies. */
  async room(path: string): Promise<number> {
    return roomOn(this.components.db, (await this.components.mounts.locate(path)).mount);
  }

  /** @internal */
  browse(path: string, page: { after?: string; limit: number }) {
    return this.#listing.browse(path, page);
  }

  /**
   * Runs a change. If an intent blocks it, recovers abandoned intents and tries once more. Recovery
   * is not run first, because it may have to wait for a slow storage.
   */
  async #unblocked<Result>(change: () => Promise<Result>): Promise<Result> {
    try {
      return await change();
    } catch (error) {
      if (!(error instanceof BusyError)) throw error;
      const { finished, undone } = await recover(this.components);
      if (finished + undone === 0) throw error;
      return change();
    }
  }

  async #complete(file: FileInfo, detail: Detail): Promise<FileInfo> {
    return (await this.#listing.complete([file], detail))[0] ?? file;
  }

  async #placed(event: string, path: string, created: boolean, from?: string): Promise<Placed> {
    const file = await this.get(path);
    if (file.type === 'file' && event !== 'moved') await this.components.metadata.live(file.fileid);
    this.components.notify('files', event, { file, created, ...(from !== undefined && { from }) });
    return { file, created };
  }
}

export function checkTime(mtime: number): number {
  if (Number.isInteger(mtime) && Math.abs(mtime) <= MAX_TIME) return mtime;
  throw new InvalidInputError(`a file's time must be whole Unix seconds, got ${quote(mtime)}`);
}

/**
 * Wraps `source` in a stream that fails unless it has exactly `length` bytes. Destroying the
 * wrapper destroys `source`, even before the first read.
 */
function ofLength(source: Readable, length: number): Readable {
  async function* counted() {
    let bytes = 0;
    for await (const chunk of source as AsyncIterable<Buffer>) {
      if ((bytes += chunk.length) > length) break;
      yield chunk;
    }
    if (bytes !== length) throw new ConflictError('the file changed while it was being read');
  }
  return Readable.from(counted(), { objectMode: false }).once('close', () => source.destroy());
}
