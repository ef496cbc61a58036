// The root folder of a local storage. It resolves paths, and makes sure that they stay inside it.
import { realpath, stat } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { notFound, StorageError } from '../driver.js';
import { namesOf } from '../paths.js';
import { toStorageError } from './entries.js';

export class Root {
  readonly #checks = new Map<string, Promise<boolean>>();

  private constructor(
    private readonly folder: string,
    private readonly hidden: string[],
  ) {}

  /** `folder` itself may be a link. Those of `hide` that lie below it are treated as absent. */
  static async open(folder: string, hide: string[]): Promise<Root> {
    await demandFolder(folder);
    const real = await realpath(folder);
    const hidden = await Promise.all(hide.map((place) => realpath(place).catch(() => place)));
    return new Root(
      real,
      hidden.filter((place) => isBelow(place, real)),
    );
  }

  /** The place of `path`, reached through no link. Its last name may be a link, or not exist. */
  async place(path: string): Promise<string> {
    const names = namesOf(path);
    if (names.some((name) => /^\.{0,2}$|\0/.test(name) || name.includes(sep)))
      throw new StorageError('denied', 'the path leads out of the mount');
    const place = join(this.folder, ...names);
    if (this.hidden.some((hidden) => place === hidden || isBelow(place, hidden))) throw notFound();
    if (names.length > 1 && !(await this.#isReal(dirname(place)))) throw notFound();
    return place;
  }

  /** The same, for something that is about to be moved or deleted. */
  async placeToRemove(path: string): Promise<string> {
    const place = await this.place(path);
    if (place === this.folder) throw new StorageError('denied', 'it is the root of its mount');
    if (this.hidden.some((hidden) => isBelow(hidden, place)))
      throw new StorageError('denied', "it holds Nightshift's own data");
    return place;
  }

  hides(place: string): boolean {
    return this.hidden.includes(place);
  }

  /**
   * Converts an error to a StorageError. If the root itself has gone, a `not-found` proves nothing
   * about the file.
   */
  async explain(error: unknown): Promise<StorageError> {
    const failure = toStorageError(error);
    if (failure.kind === 'not-found') await demandFolder(this.folder);
    return failure;
  }

  /**
   * Whether no symbolic link leads to `folder`. Concurrent callers share a successful check. After
   * a failed one they check again, as the folder may have been created since.
   */
  async #isReal(folder: string): Promise<boolean> {
    const shared = this.#checks.get(folder);
    if (shared && (await shared.catch(() => false))) return true;
    const check = realpath(folder).then((real) => real === folder);
    this.#checks.set(folder, check);
    try {
      return await check;
    } finally {
      this.#checks.delete(folder);
    }
  }
}

function isBelow(place: string, folder: string): boolean {
  return place !== folder && place.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

async function demandFolder(folder: string): Promise<void> {
  const stats = await stat(folder).catch((error: unknown) => {
    const { kind, message } = toStorageError(error);
    throw kind === 'not-found'
      ? new StorageError('unavailable', `the folder ${folder} does not exist`)
      : new StorageError(kind, `cannot reach the folder ${folder}: ${message}`);
  });
  if (!stats.isDirectory()) throw new StorageError('unavailable', `${folder} is not a folder`);
}
