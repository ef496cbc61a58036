// Passes a job's `meta` on to the jobs that its handler adds, through whichever client.
import { AsyncLocalStorage } from 'node:async_hooks';
import { InvalidInputError, quote } from './errors.js';

/** What an add says about where it came from, such as a request's id or a user's language. */
export type Meta = Record<string, unknown>;

// It is made by the first job that has meta, because it slows down every promise of the process.
let current: AsyncLocalStorage<Meta | null> | undefined;

let workers = 0;

/** A worker calls this, and what it gives when it has stopped. The last one turns the storage off again. */
export function usingMeta(): () => void {
  workers += 1;
  return () => {
    if (--workers > 0) return;
    current?.disable();
    current = undefined;
  };
}

export function withMeta<Result>(meta: Meta | null, work: () => Result): Result {
  if (meta) current ??= new AsyncLocalStorage();
  return current ? current.run(meta, work) : work();
}

export function inheritedMeta(): Meta | undefined {
  return current?.getStore() ?? undefined;
}

export function checkMetaSource<Source>(subject: string, source: Source): Source {
  if (source === undefined || typeof source === 'function') return source;
  throw new InvalidInputError(
    `${subject}: option "meta" must be a function such as () => ({ requestId }), got ${quote(source)}`,
  );
}
