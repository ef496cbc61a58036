// Finds and lists what lies below the root of an SFTP mount, without passing through a link.
import { failedAs, notFound, StorageError, type Entry, type Oddity } from '../driver.js';
import { joinPath, namesOf } from '../paths.js';
import type { Session } from './session.js';

/** A server may leave out any of them. */
export interface Attributes {
  mode?: number;
  size?: number;
  mtime?: number;
}

const TYPE_BITS = 0o170000;
const FILE = 0o100000;
const FOLDER = 0o040000;
const LINK = 0o120000;

export function isFolder({ mode = 0 }: Attributes): boolean {
  return (mode & TYPE_BITS) === FOLDER;
}

export function isFile({ mode = 0 }: Attributes): boolean {
  return (mode & TYPE_BITS) === FILE;
}

export function toEntry(name: string, attributes: Attributes): Entry | Oddity {
  const { mode = 0, mtime = null } = attributes;
  if (isFile(attributes) || isFolder(attributes)) {
    const [type, size = NaN] = isFile(attributes)
      ? (['file', attributes.size] as const)
      : (['directory', 0] as const);
    return { name, type, size, mtime, version: `${size}-${mtime ?? ''}`, stableId: null };
  }
  if ((mode & TYPE_BITS) === 0)
    return { name, type: 'unreadable', reason: 'the server does not say what it is' };
  const reason =
    (mode & TYPE_BITS) === LINK
      ? 'symbolic links are not followed'
      : 'it is a device, a pipe or a socket';
  return { name, type: 'skipped', reason };
}

export class Tree {
  /** `root` has no slashes at its ends. It may itself be a link. */
  constructor(private readonly root: string) {}

  place(path: string): string {
    return `/${joinPath(this.root, path)}`;
  }

  /** Looks at every folder on the way, all at once, since not every server's `realpath` resolves links. */
  async find(session: Session, path: string): Promise<Attributes> {
    if (path === '') return this.#findRoot(session);
    let reached = '';
    const steps = namesOf(path).map((name) =>
      lstat(session, this.place((reached = joinPath(reached, name)))),
    );
    await Promise.allSettled(steps);
    try {
      let found: Attributes = { mode: FOLDER };
      for (const step of steps) {
        if (!isFolder(found)) throw notFound();
        found = await step;
      }
      return found;
    } catch (error) {
      // Check the root first, because a missing root must not look like a deleted file.
      if (failedAs('not-found', error)) await this.#findRoot(session);
      throw error;
    }
  }

  async findFolder(session: Session, path: string): Promise<void> {
    if (!isFolder(await this.find(session, path))) throw notFound();
  }

  /** For a path whose folder has been found. */
  async findIfThere(session: Session, path: string): Promise<Attributes | null> {
    return lstat(session, this.place(path)).catch((error: unknown) => {
      if (failedAs('not-found', error)) return null;
      throw error;
    });
  }

  /** For a folder that has been found. */
  async list(session: Session, path: string): Promise<(Entry | Oddity)[]> {
    const place = this.place(path);
    const handle = await session.request<Buffer>((sftp, done) => sftp.opendir(place, done));
    const found: (Entry | Oddity)[] = [];
    const doubtful: string[] = [];
    try {
      for (let batch; (batch = await readBatch(session, handle));) {
        for (const { filename, attrs } of batch) {
          if (filename.includes('\ufffd')) doubtful.push(filename);
          else found.push(toEntry(filename, attrs));
        }
      }
    } finally {
      session.request((sftp, done) => sftp.close(handle, done)).catch(() => undefined);
    }
    // The library decodes invalid UTF-8 as U+FFFD. A name that really contains that character can
    // be looked up, and only one entry can have it.
    const asked = new Set<string>();
    for (const name of doubtful) {
      const real = !asked.has(name) && (await this.findIfThere(session, joinPath(path, name)));
      asked.add(name);
      const reason = 'its name is not valid UTF-8; rename it';
      found.push(real ? toEntry(name, real) : { name, type: 'unreadable', reason });
    }
    // OpenSSH lists a folder that may be read but not entered as empty.
    if (found.length === 0) await lstat(session, `${place.replace(/\/$/, '')}/.`);
    return found;
  }

  async #findRoot(session: Session): Promise<Attributes> {
    const place = this.place('');
    const found = await session
      .request<Attributes>((sftp, done) => sftp.stat(place, done))
      .catch((error: unknown) => {
        if (failedAs('not-found', error)) return {};
        throw error;
      });
    if (isFolder(found)) return found;
    throw new StorageError('unavailable', `the server has no folder ${place}; check "root"`);
  }
}

function lstat(session: Session, place: string): Promise<Attributes> {
  return session.request<Attributes>((sftp, done) => sftp.lstat(place, done));
}

function readBatch(session: Session, handle: Buffer) {
  return session.request<{ filename: string; attrs: Attributes }[] | undefined>((sftp, done) =>
    sftp.readdir(handle, done),
  );
}
