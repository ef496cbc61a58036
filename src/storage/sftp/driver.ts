// The driver for a folder on an SSH server.
import type { Readable } from 'node:stream';
import type { DriverContext, Options } from '../backend.js';
import {
  StorageError,
  targetExists,
  type Driver,
  type Entry,
  type Oddity,
  type Range,
} from '../driver.js';
import { joinPath, nameOf, namesOf, parentOf, partialBeside } from '../paths.js';
import { Pool } from '../pool.js';
import { cleanPath, formatAuthority, limitsOf } from '../remote.js';
import { replaceInSteps } from '../replace.js';
import { checkHostKey } from './host-key.js';
import { Session, UnsupportedError } from './session.js';
import { download, upload } from './transfer.js';
import { isFile, isFolder, toEntry, Tree } from './tree.js';

const CALLS_ON_A_CONNECTION = 8;
const DELETES_AT_ONCE = 32;

export class SftpDriver implements Driver {
  readonly abilities = { stableIds: false, listings: CALLS_ON_A_CONNECTION };
  readonly #pool: Pool<Session>;
  readonly #tree: Tree;

  constructor(
    server: { hostname: string; port: number },
    options: Options,
    context: DriverContext,
  ) {
    const limits = limitsOf(options);
    const checkKey = (key: Buffer) =>
      checkHostKey(key, formatAuthority(server), options.host_key, context);
    const login = { ...server, options, timeoutMs: limits.timeoutMs, checkKey };
    this.#pool = new Pool(limits, () => new Session(login), CALLS_ON_A_CONNECTION);
    this.#tree = new Tree(cleanPath('root', options.root));
  }

  async *list(path: string): AsyncGenerator<(Entry | Oddity)[]> {
    yield await this.#pool.ask(async (session) => {
      await this.#tree.findFolder(session, path);
      return this.#tree.list(session, path);
    });
  }

  async stat(path: string): Promise<Entry | Oddity> {
    return toEntry(nameOf(path), await this.#pool.ask((it) => this.#tree.find(it, path)));
  }

  read(path: string, range?: Range): Promise<Readable> {
    const tree = this.#tree;
    return this.#pool.stream(async function* (session) {
      if (!isFile(await tree.find(session, path)))
        throw new StorageError('other', 'it is not a file');
      yield* download(session, tree.place(path), range);
    });
  }

  write(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    return this.#pool.change(
      (session) => this.#findTarget(session, path),
      async (session, old) => {
        if (old && isFolder(old)) throw new StorageError('other', 'it is a folder');
        const partial = partialBeside(path);
        const server = this.#renamer(session);
        try {
          const mode = old && isFile(old) ? old.mode : undefined;
          await upload(session, this.#tree.place(partial), content, mode);
          await (old ? this.#replace(session, partial, path) : server.rename(partial, path));
        } catch (error) {
          await server.remove(partial).catch(() => undefined);
          throw error;
        }
      },
    );
  }

  setTime(path: string, mtime: number): Promise<void> {
    return this.#pool.ask(async (session) => {
      if (!isFile(await this.#tree.find(session, path)))
        throw new StorageError('other', 'it is not a file');
      await session.request((sftp, done) =>
        sftp.utimes(this.#tree.place(path), mtime, mtime, done),
      );
    });
  }

  move(from: string, to: string): Promise<void> {
    return this.#pool.change(
      async (session) => {
        await this.#tree.find(session, from);
        if (await this.#findTarget(session, to)) throw targetExists();
      },
      (session) => this.#renamer(session).rename(from, to),
    );
  }

  delete(path: string): Promise<void> {
    return this.#pool.change(
      (session) => this.#tree.find(session, path),
      (session, found) =>
        isFolder(found)
          ? this.#deleteFolder(session, path)
          : unlink(session, this.#tree.place(path)),
    );
  }

  makeFolder(path: string): Promise<void> {
    return this.#pool.ask(async (session) => {
      await this.#tree.find(session, '');
      let made = '';
      for (const name of namesOf(path)) {
        const place = this.#tree.place((made = joinPath(made, name)));
        try {
          await session.request((sftp, done) => sftp.mkdir(place, done));
        } catch (error) {
          const found = await this.#tree.findIfThere(session, made);
          if (!found) throw error;
          if (!isFolder(found))
            throw new StorageError('other', `${made} exists and is not a folder`);
        }
      }
    });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #findTarget(session: Session, path: string) {
    await this.#tree.findFolder(session, parentOf(path));
    return this.#tree.findIfThere(session, path);
  }

  #renamer(session: Session) {
    const tree = this.#tree;
    return {
      rename(from: string, to: string): Promise<void> {
        const source = tree.place(from);
        const target = tree.place(to);
        return session.request((sftp, done) => sftp.rename(source, target, done));
      },
      remove: (path: string) => unlink(session, tree.place(path)),
    };
  }

  async #replace(session: Session, partial: string, path: string): Promise<void> {
    const source = this.#tree.place(partial);
    const target = this.#tree.place(path);
    try {
      await session.request((sftp, done) => sftp.ext_openssh_rename(source, target, done));
    } catch (error) {
      if (!(error instanceof UnsupportedError)) throw error;
      // SFTP's standard rename fails if the target exists.
      await replaceInSteps(this.#renamer(session), partial, path);
    }
  }

  async #deleteFolder(session: Session, path: string): Promise<void> {
    const places = [];
    for (const found of await this.#tree.list(session, path)) {
      const below = joinPath(path, found.name);
      if (found.type === 'unreadable' || /^$|\//.test(found.name))
        throw new StorageError('other', `${below} cannot be deleted by its name; rename it`);
      if (found.type === 'directory') await this.#deleteFolder(session, below);
      else places.push(this.#tree.place(below));
    }
    while (places.length > 0)
      await Promise.all(places.splice(-DELETES_AT_ONCE).map((place) => unlink(session, place)));
    await session.request((sftp, done) => sftp.rmdir(this.#tree.place(path), done));
  }
}

function unlink(session: Session, place: string): Promise<void> {
  return session.request((sftp, done) => sftp.unlink(place, done));
}
