// The driver for a folder in an SMB share, by way of the program smbclient.
import type { Readable } from 'node:stream';
import type { Options } from '../backend.js';
import {
  failedAs,
  StorageError,
  targetExists,
  type Driver,
  type Entry,
  type Oddity,
  type Range,
} from '../driver.js';
import { joinPath, nameOf, namesOf, parentOf, partialBeside } from '../paths.js';
import { Pool } from '../pool.js';
import { cleanPath, limitsOf } from '../remote.js';
import type { Login } from './program.js';
import { Session } from './session.js';
import { Tree } from './tree.js';
import { Upload } from './upload.js';

// Aborting a read means a new session, which costs more than reading a remainder of this size.
const WORTH_DRAINING = 4 * 2 ** 20;

export class SmbDriver implements Driver {
  readonly abilities: Driver['abilities'];
  readonly #login: Login;
  readonly #pool: Pool<Session>;
  readonly #tree: Tree;

  constructor(server: { hostname: string; port: number }, options: Options) {
    const limits = limitsOf(options);
    this.abilities = { stableIds: false, listings: limits.connections };
    this.#login = { ...server, options, timeoutMs: limits.timeoutMs };
    this.#pool = new Pool(limits, () => new Session(this.#login));
    this.#tree = new Tree(cleanPath('root', options.root));
  }

  async *list(path: string): AsyncGenerator<(Entry | Oddity)[]> {
    yield await this.#pool.ask((session) => this.#tree.list(session, path));
  }

  stat(path: string): Promise<Entry | Oddity> {
    return this.#pool.ask((session) => this.#tree.find(session, path));
  }

  read(path: string, range?: Range): Promise<Readable> {
    const tree = this.#tree;
    return this.#pool.stream(async function* (session) {
      const found = await tree.find(session, path);
      if (found.type !== 'file') throw new StorageError('other', 'it is not a file');
      const { start = 0, length = Infinity } = range ?? {};
      if (range && (length === 0 || start >= found.size)) return;
      // smbclient cannot begin in the middle of a file.
      let at = 0;
      for await (const chunk of session.download(tree.quoted(path))) {
        const wanted = chunk.subarray(Math.max(0, start - at), Math.max(0, start + length - at));
        at += chunk.length;
        if (wanted.length > 0) yield wanted;
        if (at >= start + length && found.size - at > WORTH_DRAINING) return;
      }
    });
  }

  async write(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const pool = this.#pool;
    const tree = this.#tree;
    const partial = partialBeside(path);
    const old = await pool.ask((session) => tree.findIfThere(session, path));
    if (old && old.type !== 'file') throw new StorageError('other', 'it is a folder');
    const upload = new Upload(this.#login);
    try {
      await pool.apart(upload, () =>
        upload.send(tree.place(parentOf(path)), nameOf(partial), content),
      );
      await pool.change(
        (session) => tree.find(session, partial),
        (session) => session.perform(`rename ${tree.quoted(partial)} ${tree.quoted(path)} -f`),
      );
    } catch (error) {
      await pool.ask((session) => session.run(`del ${tree.quoted(partial)}`)).catch(() => null);
      throw error;
    }
  }

  move(from: string, to: string): Promise<void> {
    return this.#pool.change(
      async (session) => {
        const source = await this.#tree.find(session, from);
        const target = await this.#tree.findIfThere(session, to);
        // The server ignores case, so a rename that changes only the case finds its source as the target.
        const isItself =
          from !== to && parentOf(from) === parentOf(to) && target?.name === source.name;
        if (target && !isItself) throw targetExists();
      },
      (session) => session.perform(`rename ${this.#tree.quoted(from)} ${this.#tree.quoted(to)}`),
    );
  }

  delete(path: string): Promise<void> {
    return this.#pool.change(
      async (session) => {
        const found = await this.#tree.find(session, path);
        return this.#planDeletion(session, path, found, []).catch((error: unknown) => {
          if (!failedAs('not-found', error)) throw error;
          throw new StorageError('other', 'a folder in it cannot be found; try again');
        });
      },
      async (session, plan) => {
        for (const command of plan) {
          await session.perform(command).catch((error: unknown) => {
            // Ignore a child that is not found. If it does still exist, deleting its folder will
            // fail.
            if (!failedAs('not-found', error) || command === plan.at(-1)) throw error;
          });
        }
      },
    );
  }

  makeFolder(path: string): Promise<void> {
    return this.#pool.ask(async (session) => {
      let made = '';
      for (const name of namesOf(path)) {
        made = joinPath(made, name);
        try {
          await session.perform(`mkdir ${this.#tree.quoted(made)}`);
        } catch (error) {
          const found = await this.#tree.findIfThere(session, made);
          if (!found) throw error;
          if (found.type !== 'directory')
            throw new StorageError('other', `${made} exists and is not a folder`);
        }
      }
    });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  /**
   * Lists the whole tree before deleting anything, so that a link back to an ancestor is detected
   * in time.
   */
  async #planDeletion(session: Session, path: string, { type }: Entry | Oddity, plan: string[]) {
    for (const found of type === 'directory' ? await this.#tree.list(session, path) : []) {
      if (/^$|\//.test(found.name))
        throw new StorageError('other', `something in ${path} cannot be deleted by its name`);
      await this.#planDeletion(session, joinPath(path, found.name), found, plan);
    }
    plan.push(`${type === 'file' ? 'del' : 'rmdir'} ${this.#tree.quoted(path)}`);
    return plan;
  }
}
