// Takes messages from one channel, when its worker asks for one.
import { randomUUID } from 'node:crypto';
import { settlesWithin } from '../core/clock.js';
import type { Taker } from './backend.js';

// Far above the longest wait for a message, so that only a dead connection reaches it.
const SILENCE_MS = 20_000;

export interface Taken {
  ids: string[];
  /** A message of a lower rank overtakes one of a higher. */
  rank: number;
}

export class Receiver {
  readonly #token = randomUUID();
  readonly #acknowledging = new Set<Promise<unknown>>();
  #taker: Taker | undefined;
  #watchdog: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly connect: () => Taker) {}

  /** The next message. With `block`, and after finding none, waits a little for one. */
  async take(block: boolean): Promise<Taken | undefined> {
    if (this.#closed) return undefined;
    const taker = (this.#taker ??= this.#open());
    // Dropping the connections is the one remedy that works for every failure of either backend.
    try {
      const message = await new Promise<Awaited<ReturnType<Taker['getNextJob']>>>(
        (resolve, reject) => {
          this.#watchdog = setTimeout(() => reject(new Error('no answer')), SILENCE_MS).unref();
          taker.getNextJob(this.#token, { block }).then(resolve, reject);
        },
      );
      if (!message) return undefined;
      const acknowledged = message.moveToCompleted(null, this.#token, false).catch(() => undefined);
      this.#acknowledging.add(acknowledged);
      void acknowledged.then(() => this.#acknowledging.delete(acknowledged));
      return { ids: message.data.ids ?? [], rank: message.priority };
    } catch (error) {
      await this.#drop();
      throw error;
    } finally {
      clearTimeout(this.#watchdog);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#watchdog);
    await settlesWithin(250, Promise.all(this.#acknowledging));
    await this.#drop();
  }

  #open(): Taker {
    const taker = this.connect();
    // Clears away messages whose taker died before acknowledging them. No job depends on it.
    taker.startStalledCheckTimer().catch(() => undefined);
    return taker;
  }

  async #drop(): Promise<void> {
    const taker = this.#taker;
    this.#taker = undefined;
    // BullMQ's close can hang while the server is down.
    if (taker) await settlesWithin(500, taker.close(true));
  }
}
