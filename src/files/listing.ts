// Lists a user's files from the index, across their mounts.
import { NotFoundError } from '../core/errors.js';
import type { Database } from '../db/database.js';
import { namesOf, pathWithin } from '../storage/paths.js';
import { toFileInfo, type FileInfo, type Shown } from './file-info.js';
import { findByPath, FOLDER_MIME, readChildren } from './index/rows.js';
import { readMetadata } from './metadata/store.js';
import { excluder } from './mounts/excludes.js';
import type { Mounts } from './mounts/mounts.js';
import type { Mount } from './mounts/rule.js';
import type { View } from './mounts/view.js';
import { keyOf } from './place.js';
import type { Storages } from './storages.js';
import { below, parseUserPath } from './user-path.js';

export interface ListOptions {
  recursive?: boolean;
  metadata?: boolean;
}

interface Node {
  info: FileInfo;
  mount: Mount;
}

const PAGE = 1000;
const ON_THE_WAY: Shown = {
  id: 0,
  type: 'directory',
  size: 0,
  mime: FOLDER_MIME,
  etag: '0',
  mtime: null,
};

export class Listing {
  constructor(
    private readonly components: { db: Database; mounts: Mounts; storages: Storages },
    private readonly extend: (files: FileInfo[]) => Promise<FileInfo[]>,
  ) {}

  async find(path: string): Promise<FileInfo | undefined> {
    const { view, userPath } = await this.components.mounts.locate(path);
    return (await this.#find(view, userPath))?.info;
  }

  /** Finds a file by id. If several mounts show it, the first path is used. */
  async findById(uid: string, fileId: number): Promise<FileInfo | undefined> {
    const view = await this.components.mounts.viewOf(uid);
    const { rows } = await this.components.db.query<{ key: string; path: string }>(
      'SELECT key, path FROM nightshift.files f JOIN nightshift.storages s ON s.id = storage_id WHERE f.id = $1',
      [Number.isSafeInteger(fileId) ? fileId : 0],
    );
    const [row] = rows;
    for (const mount of view.mounts) {
      if (keyOf(mount) !== row?.key) continue;
      const node = await this.#find(view, below(mount.mountPoint, row.path));
      if (node?.info.fileid === fileId) return node.info;
    }
    return undefined;
  }

  /** Adds the apps' properties, and the metadata if that is asked for. */
  async complete(files: FileInfo[], { metadata = false }: ListOptions): Promise<FileInfo[]> {
    if (!metadata) return this.extend(files);
    const stored = await readMetadata(
      this.components.db,
      files.map(({ fileid }) => fileid),
    );
    return this.extend(files.map((it) => ({ ...it, metadata: stored.get(it.fileid) ?? {} })));
  }

  /** What a folder holds, mount points first and then by name; or the one file that `path` names. */
  async *list(path: string, options: ListOptions = {}): AsyncGenerator<FileInfo> {
    const { view, userPath } = await this.components.mounts.locate(path);
    const node = await this.#find(view, userPath);
    if (!node) throw notIndexed(userPath);
    const pages = node.info.type === 'file' ? [[node]] : this.#children(view, node);
    yield* this.#walk(view, pages, options);
  }

  /** A file with its metadata, or a folder with a page of what it holds after the name `after`. */
  async browse(path: string, { after = '', limit }: { after?: string; limit: number }) {
    const { view, userPath } = await this.components.mounts.locate(path);
    const node = await this.#find(view, userPath);
    if (!node) throw notIndexed(userPath);
    const found: FileInfo[] = [];
    for await (const page of this.#children(view, node, after, limit + 1)) {
      found.push(...page.map(({ info }) => info));
      if (found.length > limit) break;
    }
    const [file = node.info] = await this.complete([node.info], { metadata: true });
    const children = await this.extend(found.slice(0, limit));
    const next = found.length > limit ? (children.at(-1)?.basename ?? null) : null;
    return { file, children, next };
  }

  async *#walk(
    view: View,
    pages: Node[][] | AsyncIterable<Node[]>,
    options: ListOptions,
  ): AsyncGenerator<FileInfo> {
    for await (const page of pages) {
      const files = await this.complete(
        page.map(({ info }) => info),
        options,
      );
      for (const [index, node] of page.entries()) {
        const info = files[index] ?? node.info;
        yield info;
        if (options.recursive && info.type === 'directory')
          yield* this.#walk(view, this.#children(view, node), options);
      }
    }
  }

  async *#children(
    view: View,
    { info, mount }: Node,
    start = '',
    size = PAGE,
  ): AsyncGenerator<Node[]> {
    const mounted = new Set(
      view.mountsBelow(info.path).map((it) => namesOf(pathWithin(it.mountPoint, info.path))[0]),
    );
    const names = [...mounted];
    const isPastMounts = start !== '' && !mounted.has(start);
    for (const name of isPastMounts ? [] : names.slice(names.indexOf(start) + 1)) {
      const node = await this.#find(view, below(info.path, name ?? ''));
      if (node) yield [node];
    }
    for (let after: string | undefined = isPastMounts ? start : ''; after !== undefined;) {
      const rows = await readChildren(this.components.db, info.fileid, after, size);
      const isExcluded = excluder([mount.excludes]);
      yield rows
        .filter((row) => !mounted.has(row.name) && !isExcluded(row.path, row.type))
        .map((row) => ({ info: toFileInfo(row, below(info.path, row.name), mount), mount }));
      after = rows[size - 1]?.name;
    }
  }

  async #find(view: View, userPath: string): Promise<Node | undefined> {
    const { mount, path } = view.locate(parseUserPath(userPath).path);
    const storage = await this.components.storages.at(mount);
    const row = await findByPath(this.components.db, storage.id, path);
    if (row?.type !== 'directory' && view.mountsBelow(userPath).length > 0)
      return { info: toFileInfo(ON_THE_WAY, userPath, { ...mount, readOnly: true }), mount };
    if (!row || excluder([mount.excludes])(row.path, row.type)) return undefined;
    return { info: toFileInfo(row, userPath, mount), mount };
  }
}

function notIndexed(userPath: string): NotFoundError {
  return new NotFoundError(
    `there is no file or folder ${userPath} in the index; if it is new, run files:scan`,
  );
}
