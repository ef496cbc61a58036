// Lists several folders concurrently, and yields the results in batches while the listing
// continues.
import { EventEmitter, once } from 'node:events';
import type { Listing } from './walk.js';

const BATCH = 2000;
/**
 * A batch is yielded after this long even if it is not full, so that progress on a slow storage is
 * shown and saved.
 */
const LONGEST_WAIT_MS = 500;

/**
 * Reads `sources` in order, `atOnce` at a time. If one fails, what was already listed is yielded
 * before the error is thrown.
 */
export async function* inBatches(
  sources: AsyncIterable<Listing>[],
  atOnce: number,
  signal: AbortSignal,
): AsyncGenerator<Listing[]> {
  const news = new EventEmitter().setMaxListeners(0);
  const state = { batch: [] as Listing[], size: 0, listers: atOnce, ended: false };
  const failures: unknown[] = [];
  const isFull = () => state.size >= BATCH;
  const queue = sources.values();

  async function list(): Promise<void> {
    for (const source of queue) {
      for await (const listing of source) {
        state.batch.push(listing);
        state.size += listing.names.length;
        if (isFull()) news.emit('ready');
        while (isFull() && !state.ended) await once(news, 'taken');
        if (state.ended) return;
      }
    }
  }

  for (let count = 0; count < atOnce; count++) {
    void list()
      .catch((error: unknown) => failures.push(error))
      .then(() => (--state.listers === 0 || failures.length > 0) && news.emit('ready'));
  }
  const timer = setInterval(() => news.emit('ready'), LONGEST_WAIT_MS);
  try {
    for (let last = false; !last;) {
      const isOver = () => state.listers === 0 || failures.length > 0;
      if (!isFull() && !isOver()) await once(news, 'ready');
      signal.throwIfAborted();
      const { batch } = state;
      last = isOver();
      Object.assign(state, { batch: [], size: 0, ended: last });
      news.emit('taken');
      yield batch;
    }
    if (failures.length > 0) throw failures[0];
  } finally {
    clearInterval(timer);
    state.ended = true;
    news.emit('taken');
  }
}
