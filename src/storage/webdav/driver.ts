// The driver for WebDAV.
import { Readable } from 'node:stream';
import { quote } from '../../core/errors.js';
import type { Options } from '../backend.js';
import {
  failedAs,
  notFound,
  statIfThere,
  StorageError,
  targetExists,
  type Driver,
  type Entry,
  type Oddity,
  type Range,
} from '../driver.js';
import { inPieces } from '../http/pieces.js';
import { encodeKey } from '../objects/store.js';
import { joinPath, nameOf, parentOf, partialBeside } from '../paths.js';
import { timedOut } from '../remote.js';
import { BusyServerError } from '../http/retry.js';
import { DavClient, failureOf, type DavRequest } from './client.js';
import type { Listing } from './entries.js';
import { get } from './get.js';
import { propfind } from './propfind.js';

const PAGE = 1000;
// Up to this size a file is sent with its length, which some servers insist on.
const BUFFERED_BYTES = 8 * 2 ** 20;

export function openWebdav(options: Options): Driver {
  return new WebdavDriver(new DavClient(options), options.root ?? '');
}

class WebdavDriver implements Driver {
  readonly abilities: Driver['abilities'];

  constructor(
    private readonly client: DavClient,
    private readonly root: string,
  ) {
    this.abilities = { stableIds: false, listings: client.http.limits.connections };
  }

  async *list(path: string): AsyncGenerator<(Entry | Oddity)[]> {
    const { self, members } = await this.#describe(path, 1).catch((error: unknown) =>
      this.#listAgain(path, error),
    );
    if (self.type !== 'directory') throw notFound();
    for (let at = 0; at < members.length; at += PAGE) yield members.slice(at, at + PAGE);
  }

  async stat(path: string): Promise<Entry | Oddity> {
    return { ...(await this.#describe(path, 0)).self, name: nameOf(path) };
  }

  async read(path: string, range?: Range): Promise<Readable> {
    // Many servers answer the GET of a folder with a web page.
    const found = await this.stat(path);
    if (found.type !== 'file') throw new StorageError('other', 'it is not a file');
    if (range && (range.length === 0 || range.start >= found.size)) return Readable.from([]);
    return get(this.client, this.#urlOf(path), found.size, range);
  }

  async write(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    await this.#refuseFolder(path);
    const partial = partialBeside(path);
    await inPieces(content, async (pieces) => {
      const whole = await pieces.whole(BUFFERED_BYTES);
      try {
        const body = whole ?? Readable.from(pieces.stream(Infinity));
        await this.#change({ method: 'PUT', path: this.#urlOf(partial), body });
        // Behind some FastCGI setups, an upload of unknown length is stored as empty.
        const stored = await this.stat(partial);
        if (stored.type !== 'file' || stored.size !== pieces.taken)
          throw new StorageError('other', 'the server did not store all that was sent');
        // Check again after the upload, because a MOVE with overwrite would delete a folder that
        // has appeared meanwhile.
        if (!whole) await this.#refuseFolder(path);
        await this.#move(this.#urlOf(partial), this.#urlOf(path), 'T');
      } catch (error) {
        await this.#change({ method: 'DELETE', path: this.#urlOf(partial) }).catch(() => undefined);
        throw error;
      }
    });
  }

  async move(from: string, to: string): Promise<void> {
    const isFolder = (await this.stat(from)).type === 'directory';
    // Not every server heeds the header Overwrite.
    if (await statIfThere(this, to)) throw targetExists();
    await this.#move(this.#urlOf(from, isFolder), this.#urlOf(to, isFolder), 'F');
  }

  async delete(path: string): Promise<void> {
    const isFolder = (await this.stat(path)).type === 'directory';
    await this.#change({ method: 'DELETE', path: this.#urlOf(path, isFolder) });
  }

  async makeFolder(path: string): Promise<void> {
    const found = await statIfThere(this, path);
    if (found?.type === 'directory') return;
    if (found) throw new StorageError('other', `${path} exists and is not a folder`);
    await this.makeFolder(parentOf(path));
    try {
      await this.#change({ method: 'MKCOL', path: this.#urlOf(path, true) });
    } catch (error) {
      // Another process may have made it meanwhile.
      if (failedAs('unavailable', error) || (await statIfThere(this, path))?.type !== 'directory')
        throw error;
    }
  }

  close(): Promise<void> {
    return this.client.http.close();
  }

  #urlOf(path: string, isFolder = false): string {
    const whole = joinPath(this.root, path);
    return `/${encodeKey(whole)}${isFolder && whole ? '/' : ''}`;
  }

  async #describe(path: string, depth: 0 | 1): Promise<Listing> {
    try {
      const isFolder = depth === 1 || path === '';
      const url = this.#urlOf(path, isFolder);
      const listing = await propfind(this.client, url, joinPath(this.root, path), depth);
      if (path === '' && listing.self.type !== 'directory') throw notFound();
      return listing;
    } catch (error) {
      if (!(error instanceof StorageError) || error.kind === 'unavailable') throw error;
      if (path === '') throw this.#rootFailure(error);
      // Both calls of `stat` also throw if the root itself has gone.
      if (error.kind === 'not-found') await this.stat('');
      // Apache answers 400 or 403 to a path that goes on after a file.
      else if ((await this.stat(depth === 1 ? path : parentOf(path))).type === 'file')
        throw notFound();
      throw error;
    }
  }

  /** Apache drops the connection at a folder that it may not open, which must not end a scan. */
  async #listAgain(path: string, failure: unknown): Promise<Listing> {
    const isBroken = (error: unknown): error is StorageError =>
      failedAs('unavailable', error) &&
      !(error instanceof BusyServerError) &&
      error.message !== timedOut(this.client.http.limits.timeoutMs).message;
    if (path === '' || !isBroken(failure)) throw failure;
    await this.stat(path);
    return this.#describe(path, 1).catch(async (error: unknown) => {
      if (!isBroken(error)) throw error;
      await this.stat(path);
      throw new StorageError(
        'other',
        `${error.message}; it may lack the right to read this folder`,
      );
    });
  }

  #rootFailure({ kind, message }: StorageError): StorageError {
    const root = quote(`/${this.root}`);
    const cause =
      kind === 'not-found'
        ? `there is no folder ${root} on the server`
        : `the server refused to list ${root}: ${message}`;
    return new StorageError('unavailable', `${cause}; check "host" and "root"`);
  }

  async #refuseFolder(path: string): Promise<void> {
    const found = await statIfThere(this, path);
    if (found && found.type !== 'file') throw new StorageError('other', 'it is not a file');
  }

  #move(from: string, to: string, overwrite: 'T' | 'F'): Promise<void> {
    const headers = { destination: this.client.origin + to, overwrite };
    // Sent twice, it could make a server delete the target before it finds that the source is gone.
    return this.#change({ method: 'MOVE', path: from, headers, idempotent: false });
  }

  async #change(request: DavRequest): Promise<void> {
    const response = await this.client.send(request);
    if ([200, 201, 204].includes(response.statusCode)) return response.body.dump();
    const failure = await failureOf(response);
    throw response.statusCode === 412 ? targetExists() : failure;
  }
}
