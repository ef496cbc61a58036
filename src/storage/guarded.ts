// Wraps every driver, including those of apps, so that no path escapes the root, no listing or
// `stat` hangs, and no error reveals a secret.
import { Readable } from 'node:stream';
import { errorMessage, isError } from '../core/errors.js';
import { formatDuration } from '../definitions/duration.js';
import { StorageError, type Driver, type Entry, type Oddity } from './driver.js';
import { faultOfName, vetted } from './names.js';
import { namesOf } from './paths.js';
import { hideSecrets } from './redact.js';

export interface Guard {
  secrets: string[];
  /** For one page of a listing, or one `stat`. It only backs up the driver's own timeouts. */
  deadlineMs: number;
}

const KINDS = ['not-found', 'denied', 'unavailable', 'other'] as const;

export function guarded(driver: Driver, { secrets, deadlineMs }: Guard): Driver {
  // The original error is not attached, because libraries put requests, with credentials, into it.
  function explain(error: unknown): StorageError {
    // Not instanceof, because an app can load its own copy of this package.
    const kind = KINDS.find((it) => isError(error) && 'kind' in error && error.kind === it);
    const text = hideSecrets(errorMessage(error), secrets).slice(0, 1000);
    return new StorageError(kind ?? 'other', text.toWellFormed().replaceAll('\0', ''));
  }

  async function call<Result>(paths: string[], work: () => Promise<Result>): Promise<Result> {
    paths.forEach(checkPath);
    try {
      return await work();
    } catch (error) {
      throw explain(error);
    }
  }

  function change(paths: string[], work: () => Promise<void>): Promise<void> {
    return paths.includes('')
      ? Promise.reject(new StorageError('denied', 'it is the root of its mount'))
      : call(paths, work);
  }

  async function* pages<Page>(paths: string[], source: () => AsyncIterable<Page>) {
    const iterator = await call(paths, () => Promise.resolve(source()[Symbol.asyncIterator]()));
    try {
      for (;;) {
        const next = await call([], () => inTime(deadlineMs, iterator.next()));
        if (next.done) return;
        yield next.value;
      }
    } finally {
      // Not awaited, because a driver that hangs would block this too.
      iterator.return?.().catch(() => undefined);
    }
  }

  const { changes } = driver;
  const setTime = driver.setTime?.bind(driver);
  const listAll = driver.listAll?.bind(driver);
  return {
    abilities: driver.abilities,
    async *list(path) {
      for await (const page of pages([path], () => driver.list(path))) yield page.map(sound);
    },
    listAll:
      listAll &&
      async function* (from) {
        for await (const { parts, cursor } of pages([], () => listAll(from))) {
          const usable = parts.filter(({ folder }) => folder.isWellFormed() && !/\0/.test(folder));
          yield { parts: usable.map((it) => ({ ...it, found: it.found.map(sound) })), cursor };
        }
      },
    changes: changes && {
      latest: () => call([], () => inTime(deadlineMs, changes.latest())),
      since: (cursor) => pages([], () => changes.since(cursor)),
    },
    stat: async (path) => inRange(await call([path], () => inTime(deadlineMs, driver.stat(path)))),
    read: async (path, range) => relay(await call([path], () => driver.read(path, range)), explain),
    write: (path, content) => change([path], () => driver.write(path, content)),
    setTime: setTime && ((path, mtime) => change([path], () => setTime(path, mtime))),
    move: (from, to, copied) => change([from, to], () => driver.move(from, to, copied)),
    delete: (path) => change([path], () => driver.delete(path)),
    makeFolder: (path) => call([path], () => driver.makeFolder(path)),
    close: async () => driver.close?.(),
  };
}

function checkPath(path: string): void {
  if (namesOf(path).some((name) => faultOfName(name) !== undefined))
    throw new StorageError('denied', 'the path leads out of the mount');
}

function sound(found: Entry | Oddity): Entry | Oddity {
  return inRange(vetted(found));
}

/**
 * Rejects or rounds a size or time that the database could not store, which would otherwise fail a
 * whole batch.
 */
function inRange(found: Entry | Oddity): Entry | Oddity {
  if ('reason' in found) return found;
  const { name, size, mtime } = found;
  if (!Number.isSafeInteger(size) || size < 0)
    return { name, type: 'unreadable', reason: 'the storage gives no usable size for it' };
  if (mtime === null || Number.isSafeInteger(mtime)) return found;
  return { ...found, mtime: Number.isSafeInteger(Math.floor(mtime)) ? Math.floor(mtime) : null };
}

function inTime<Result>(ms: number, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const late = () =>
      reject(
        new StorageError('unavailable', `the storage did not answer within ${formatDuration(ms)}`),
      );
    const timer = setTimeout(late, ms);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * Passes `source` through, and converts its errors with `explain`. Destroying the result destroys
 * `source`, even before the first read.
 */
function relay(source: Readable, explain: (error: unknown) => Error): Readable {
  const chunks = source[Symbol.asyncIterator]() as AsyncIterator<Uint8Array, undefined>;
  // The iterator throws the error at the next read. Until then, an unhandled one would crash the process.
  source.on('error', () => undefined);
  return new Readable({
    read() {
      const next = (): Promise<unknown> =>
        chunks
          .next()
          .then(({ done, value }) =>
            value?.length === 0 ? next() : this.push(done ? null : value),
          );
      next().catch((error: unknown) => this.destroy(explain(error)));
    },
    destroy(error, done) {
      source.destroy();
      done(error);
    },
  });
}
