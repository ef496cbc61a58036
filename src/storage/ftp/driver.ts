// The driver for a folder on an FTP server.
import { PassThrough, type Readable } from 'node:stream';
import type { Options } from '../backend.js';
import {
  StorageError,
  targetExists,
  type Driver,
  type Entry,
  type Oddity,
  type Range,
} from '../driver.js';
import { joinPath, namesOf, partialBeside } from '../paths.js';
import { Pool } from '../pool.js';
import { cleanPath, limitsOf } from '../remote.js';
import { replaceInSteps } from '../replace.js';
import { keepRefusal, RefusalError } from './failures.js';
import { Session } from './session.js';
import { Tree } from './tree.js';

// Aborting a transfer means reconnecting, which costs more than reading a remainder of this size.
const WORTH_DRAINING = 2 ** 20;

export class FtpDriver implements Driver {
  readonly abilities: Driver['abilities'];
  readonly #pool: Pool<Session>;
  readonly #tree: Tree;

  constructor(server: { hostname: string; port: number }, options: Options) {
    const limits = limitsOf(options);
    const login = { ...server, options, timeoutMs: limits.timeoutMs };
    this.abilities = { stableIds: false, listings: limits.connections };
    this.#pool = new Pool(limits, () => new Session(login));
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
      yield* download(session, tree.place(path), found.size, range);
    });
  }

  async write(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const partial = partialBeside(path);
    await this.#pool.change(
      (session) => this.#tree.findIfThere(session, path),
      async (session, old) => {
        if (old?.type === 'directory') throw new StorageError('other', 'it is a folder');
        const server = this.#renamer(session);
        try {
          await session.upload(this.#tree.place(partial), content);
          const refusal = await server.rename(partial, path).catch(keepRefusal);
          if (refusal && !old) throw refusal;
          // Some servers, such as those on Windows, do not rename over an existing file.
          if (refusal) await replaceInSteps(server, partial, path);
        } catch (error) {
          await server.remove(partial).catch(() => undefined);
          throw error;
        }
      },
    );
  }

  move(from: string, to: string): Promise<void> {
    return this.#pool.change(
      async (session) => {
        await this.#tree.find(session, from);
        // A rename silently overwrites its target, so check that the target is free as late as possible.
        if (await this.#tree.findIfThere(session, to)) throw targetExists();
      },
      (session) => this.#renamer(session).rename(from, to),
    );
  }

  delete(path: string): Promise<void> {
    return this.#pool.change(
      (session) => this.#tree.find(session, path),
      (session, found) => this.#delete(session, path, found),
    );
  }

  makeFolder(path: string): Promise<void> {
    return this.#pool.ask(async (session) => {
      await this.#tree.enter(session, '');
      let made = '';
      for (const name of namesOf(path)) {
        made = joinPath(made, name);
        const answer = await session.send(`MKD ${this.#tree.place(made)}`).catch(keepRefusal);
        if (!(answer instanceof RefusalError)) continue;
        const found = await this.#tree.findIfThere(session, made);
        if (!found) throw answer;
        if (found.type !== 'directory')
          throw new StorageError('other', `${made} exists and is not a folder`);
      }
    });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  #renamer(session: Session) {
    const send = (verb: string, path: string) => session.send(`${verb} ${this.#tree.place(path)}`);
    return {
      async rename(from: string, to: string): Promise<undefined> {
        await send('RNFR', from);
        await send('RNTO', to);
      },
      remove: (path: string) => send('DELE', path),
    };
  }

  async #delete(session: Session, path: string, { name, type }: Entry | Oddity): Promise<void> {
    if (type === 'unreadable' || /^$|\//.test(name))
      throw new StorageError('other', `${path} cannot be deleted by its name; rename it`);
    if (type === 'directory') {
      for (const found of await this.#tree.listRoughly(session, path))
        await this.#delete(session, joinPath(path, found.name), found);
      // Some servers refuse to remove the session's working folder.
      await this.#tree.enter(session, '');
    }
    await session.send(`${type === 'directory' ? 'RMD' : 'DELE'} ${this.#tree.place(path)}`);
  }
}

async function* download(session: Session, place: string, size: number, range?: Range) {
  const { start = 0, length = Infinity } = range ?? {};
  const expected = Math.min(length, size - start);
  if (range && expected <= 0) return;
  const bytes = new PassThrough();
  const transfer = session.download(place, start, bytes);
  transfer.catch(() => bytes.destroy());
  let received = 0;
  let finished = false;
  try {
    for await (const chunk of bytes as AsyncIterable<Buffer>) {
      const wanted = chunk.subarray(0, Math.max(0, length - received));
      received += chunk.length;
      if (wanted.length > 0) yield wanted;
      if (received >= length && size - start - received > WORTH_DRAINING) return;
    }
    finished = true;
  } catch (error) {
    // The transfer's own error describes the cause better.
    finished = true;
    await transfer;
    throw error;
  } finally {
    if (!finished) session.end();
  }
  await transfer;
  if (received < expected) throw new StorageError('other', 'it became shorter while it was read');
}
