// Finds the files at paths, in a Drive that knows only ids and parents.
import { notFound, StorageError } from '../driver.js';
import { joinPath, namesOf } from '../paths.js';
import { routeOf, type DriveApi } from './api.js';
import {
  driveFile,
  FILE_FIELDS,
  FOLDER,
  inFolder,
  isClosed,
  literal,
  searchAll,
  type DriveFile,
} from './files.js';
import { byName, isSearchable } from './names.js';

const MAX_HINTS = 50_000;
// Drive refuses a query that is too complex.
const MAX_STEPS_AT_ONCE = 12;

export class Tree {
  #top: DriveFile | undefined;
  /**
   * A cache of folder ids, by parent id and name. An entry is always verified before it is used.
   */
  readonly #hints = new Map<string, string>();

  constructor(
    private readonly api: DriveApi,
    private readonly rootPath: string,
  ) {}

  /** "My Drive", as it is now. */
  async top(): Promise<DriveFile> {
    return (this.#top = await this.byId('root'));
  }

  byId(id: string): Promise<DriveFile> {
    return this.api.get(routeOf(id), { fields: FILE_FIELDS }, driveFile);
  }

  /** Returns null if the file is absent, and throws if the mount's root is. */
  async find(path: string): Promise<DriveFile | null> {
    const names = namesOf(joinPath(this.rootPath, path));
    const depthOfRoot = namesOf(this.rootPath).length;
    let found: DriveFile | null = this.#top ?? (await this.top());
    const foreseen = await this.#foresee(found.id, names);
    for (const [depth, name] of names.entries()) {
      if (found?.mimeType !== FOLDER) return null;
      found = this.#pick(foreseen, found.id, name) ?? (await this.child(found, name));
      if (depth >= depthOfRoot || found?.mimeType === FOLDER) continue;
      const message = `the Drive has no folder "${this.rootPath}"; check the option "root"`;
      throw new StorageError('unavailable', message);
    }
    return found;
  }

  async require(path: string): Promise<DriveFile> {
    const found = await this.find(path);
    if (!found) throw notFound();
    return found;
  }

  async folder(path: string): Promise<DriveFile> {
    const found = await this.require(path);
    if (found.mimeType !== FOLDER) throw notFound();
    checkOpen(found);
    return found;
  }

  async child(folder: DriveFile, name: string): Promise<DriveFile | null> {
    checkOpen(folder);
    const found = this.#pick(await searchAll(this.api, [named(folder.id, name)]), folder.id, name);
    if (found || isSearchable(name)) return found ?? null;
    return byName(await searchAll(this.api, [inFolder(folder.id)])).get(name) ?? null;
  }

  remember(parent: string, files: DriveFile[]): void {
    if (this.#hints.size > MAX_HINTS) this.#hints.clear();
    for (const { id, name, mimeType } of files)
      if (mimeType === FOLDER) this.#hints.set(`${parent}/${name}`, id);
  }

  /** Prefetches the folders along a path in one request, as far as the cached ids reach. */
  async #foresee(top: string, names: string[]): Promise<DriveFile[]> {
    const steps: string[] = [];
    let parent: string | undefined = top;
    for (const name of names.slice(0, MAX_STEPS_AT_ONCE)) {
      if (parent === undefined) break;
      steps.push(named(parent, name));
      parent = this.#hints.get(`${parent}/${name}`);
    }
    return steps.length > 1 ? searchAll(this.api, steps) : [];
  }

  /** A search ignores case. */
  #pick(files: DriveFile[], parent: string, name: string): DriveFile | undefined {
    const namesakes = files.filter((it) => it.name === name && it.parents.includes(parent));
    const found = byName(namesakes).get(name);
    if (found) this.remember(parent, [found]);
    return found;
  }
}

function named(parent: string, name: string): string {
  return `(${inFolder(parent)} and name = ${literal(name)})`;
}

function checkOpen(folder: DriveFile): void {
  if (isClosed(folder)) throw new StorageError('denied', 'the account may not list the folder');
}
