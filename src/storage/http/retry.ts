// Retries a request when the server is busy, and honours Retry-After.
import { setMaxListeners } from 'node:events';
import { pause } from '../../core/clock.js';
import { formatDuration } from '../../definitions/duration.js';
import { StorageError } from '../driver.js';

const TRIES = 5;
const FIRST_DELAY_MS = 250;
// A longer wait is left to the job's own retry, which frees the slot meanwhile.
const MAX_WAIT_MS = 60_000;

/** The server is busy. `retryAfter` is its header of that name: seconds, or a date. */
export class BusyServerError extends StorageError {
  readonly waitMs: number | undefined;

  constructor(message: string, retryAfter?: string | null) {
    super('unavailable', message);
    const text = retryAfter?.trim() ?? '';
    // Date.parse would make a date even of "-1", and take one without a zone as local time.
    const date = /^[a-z]{3}/i.test(text) ? Date.parse(text.replace(/( GMT)?$/, ' GMT')) : NaN;
    const ms = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : date - Date.now();
    this.waitMs = Number.isNaN(ms) ? undefined : Math.max(0, ms);
  }
}

/**
 * The backoff state of one driver. It is shared, because a server that asks for a pause means all
 * requests.
 */
export class Patience {
  #notBefore = 0;
  readonly #ended = new AbortController();

  constructor() {
    setMaxListeners(0, this.#ended.signal);
  }

  /** `request` throws a BusyServerError to be called again. Give `tries` as 1 if it cannot be. */
  async send<Result>(request: () => Promise<Result>, tries = TRIES): Promise<Result> {
    for (let attempt = 1; ; attempt++) {
      await this.#wait();
      try {
        return await request();
      } catch (error) {
        if (!(error instanceof BusyServerError)) throw error;
        const ms = error.waitMs ?? FIRST_DELAY_MS * 2 ** (attempt - 1);
        this.#notBefore = Math.max(this.#notBefore, Date.now() + Math.min(ms, 86_400_000));
        if (attempt >= tries) throw error;
      }
    }
  }

  /** Fails the requests that are waiting, which would otherwise keep the process alive. */
  end(): void {
    this.#ended.abort();
  }

  async #wait(): Promise<void> {
    const { signal } = this.#ended;
    for (let ms; (ms = this.#notBefore - Date.now()) > 0; await pause(ms, signal)) {
      if (signal.aborted) throw new StorageError('unavailable', 'the storage has been closed');
      if (ms > MAX_WAIT_MS)
        throw new StorageError('unavailable', `the server asks to wait ${formatDuration(ms)}`);
    }
  }
}
