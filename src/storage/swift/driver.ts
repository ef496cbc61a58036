// The driver for Swift: an account as an object store, whose top folders are its containers.
import { Readable } from 'node:stream';
import { lookup } from 'mime-types';
import type { Options } from '../backend.js';
import { StorageError, type Driver, type Range } from '../driver.js';
import { headerOf } from '../http/client.js';
import { rangeHeader } from '../http/transfer.js';
import { download } from '../http/download.js';
import { ObjectDriver } from '../objects/driver.js';
import { inPieces, type Pieces } from '../http/pieces.js';
import { encodeKey, type ObjectStore, type Query, type StoredObject } from '../objects/store.js';
import { partialBeside } from '../paths.js';
import { Account, splitKey } from './account.js';
import { DIRECTORY, listPage } from './page.js';
import { putInSegments, removeKeys, segmentsOf } from './segments.js';

const BUFFERED_BYTES = 8 * 2 ** 20;
const KEPT_HEADERS = /^(x-object-meta-|content-(type|encoding|disposition)$)/;

export function openSwift({ root = '', ...options }: Options): Driver {
  // No listing spans containers.
  return new ObjectDriver(new SwiftStore(new Account(options)), root, root !== '');
}

class SwiftStore implements ObjectStore {
  readonly connections: number;

  constructor(private readonly account: Account) {
    this.connections = account.http.limits.connections;
  }

  list(query: Query) {
    return listPage(this.account, query);
  }

  async get(key: string, range?: Range): Promise<Readable> {
    const request = { method: 'GET', key, headers: rangeHeader(range), allow: [416] };
    const response = await this.account.open(request);
    const { headers, body } = response;
    const isLink = 'content-location' in headers && !('x-object-version-id' in headers);
    const isMarker =
      headerOf(response, 'content-type')?.startsWith(DIRECTORY) &&
      headers['content-length'] === '0';
    if (isLink || isMarker || !key.includes('/')) {
      await body.dump();
      throw new StorageError('other', 'it is not a file');
    }
    return download(this.account.http, response, range);
  }

  async put(key: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    demandObject(key);
    const headers = { 'content-type': lookup(key) || 'application/octet-stream' };
    const replaced = await segmentsOf(this.account, key);
    await inPieces(content, async (pieces) => {
      const body = await pieces.whole(BUFFERED_BYTES);
      if (body) await this.account.send({ method: 'PUT', key, headers, body });
      else await this.#putStream(key, headers, pieces);
    });
    // The file has been written, so a failure to remove its old segments is ignored.
    await removeKeys(this.account, replaced).catch(() => undefined);
  }

  async mark(key: string): Promise<void> {
    const [container, name] = splitKey(key);
    const marker =
      name === '' ? { key: container } : { key, headers: { 'content-type': DIRECTORY } };
    await this.account.send({ method: 'PUT', ...marker });
  }

  // Copies a large object's data and not just its manifest. With shared segments, deleting either
  // object after an interrupted move would destroy the other.
  async copy({ key: from, kind, size }: StoredObject, key: string): Promise<void> {
    demandObject(key);
    const limit = size > BUFFERED_BYTES ? await this.account.maxBytes() : Infinity;
    if (size <= limit) return this.#copy(from, key, {}, kind === 'link');
    const source = await this.account.send({ method: 'HEAD', key: from });
    if (headerOf(source, 'content-length') !== String(size))
      throw new StorageError('other', 'it has changed since it was listed');
    const kept = Object.keys(source.headers).filter((name) => KEPT_HEADERS.test(name));
    const headers = Object.fromEntries(kept.map((name) => [name, headerOf(source, name) ?? '']));
    await putInSegments(this.account, { key, headers }, async (segment, index) => {
      const start = index * limit;
      const length = Math.min(limit, size - start);
      await this.#copy(from, segment, rangeHeader({ start, length }));
      return { size: length, more: start + length < size };
    });
  }

  async remove(key: string): Promise<void> {
    const [container, name] = splitKey(key);
    if (name === '') return removeKeys(this.account, [container]);
    const segments = key.endsWith('/') ? [] : await segmentsOf(this.account, key);
    await removeKeys(this.account, [key]);
    await removeKeys(this.account, segments);
  }

  close(): Promise<void> {
    return this.account.http.close();
  }

  /** Only the end of the stream shows whether it fits in one object, so its start is stored temporarily. */
  async #putStream(key: string, headers: Record<string, string>, pieces: Pieces): Promise<void> {
    const limit = await this.account.maxBytes();
    const upload = async (to: string) => {
      const before = pieces.taken;
      await this.account.send({
        method: 'PUT',
        key: to,
        body: Readable.from(pieces.stream(limit)),
      });
      return { size: pieces.taken - before, more: await pieces.hasMore() };
    };
    const partial = partialBeside(key);
    try {
      // Renew the token now. It may have expired while the first bytes arrived, and a stream cannot
      // be retried.
      await this.account.send({ method: 'HEAD', key: partial, allow: [404] });
      const first = await upload(partial);
      if (first.more) {
        await putInSegments(this.account, { key, headers }, (segment, index) =>
          index === 0 ? this.#copy(partial, segment).then(() => first) : upload(segment),
        );
      } else await this.#copy(partial, key, headers);
    } finally {
      await removeKeys(this.account, [partial]).catch(() => undefined);
    }
  }

  async #copy(from: string, key: string, more: Record<string, string> = {}, isLink = false) {
    // Any other replica may be out of date, and the source is about to be deleted.
    const headers = { ...more, 'x-newest': 'true', 'x-copy-from': `/${encodeKey(from)}` };
    const query = isLink ? { symlink: 'get' } : {};
    await this.account.send({ method: 'PUT', key, headers, query, slow: true });
  }
}

function demandObject(key: string): void {
  if (splitKey(key)[1] === '')
    throw new StorageError('denied', 'an account holds only containers; put it into a folder');
}
