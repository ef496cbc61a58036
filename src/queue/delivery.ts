// Carries job ids from the scheduler to the workers. Any message may be lost, repeated or stale.
import { settlesWithin } from '../core/clock.js';
import { errorMessage, NightshiftError } from '../core/errors.js';
import { DELIVERY_TIMEOUT_MS } from '../core/timings.js';
import { readAgreement } from '../db/agreements.js';
import type { Database } from '../db/database.js';
import type { Backend, Sender } from './backend.js';
import { postgresBackend } from './postgres.js';
import { Receiver } from './receiver.js';
import { redisBackend } from './redis/backend.js';

export interface Message {
  channel: string;
  ids: string[];
  priority: number;
  /** Goes before the other messages of its priority. */
  ahead: boolean;
}

// BullMQ's priorities run from 1, the first, to 2^21.
const MIDDLE_PRIORITY = 2 ** 20;

export class Delivery {
  readonly #senders = new Map<string, Sender>();

  private constructor(readonly backend: Backend) {}

  static async open(db: Database, redisUrl: string | undefined): Promise<Delivery> {
    if (redisUrl === undefined)
      return new Delivery(postgresBackend(await db.connection(), db.migrates));
    return new Delivery(redisBackend(redisUrl, (await readAgreement(db, 'cluster_id')) ?? ''));
  }

  prepare(): Promise<void> {
    return this.#call(() => this.backend.prepare(), 4 * DELIVERY_TIMEOUT_MS);
  }

  async mark(): Promise<void> {
    await this.#call(() => this.backend.mark());
  }

  async send(messages: Message[]): Promise<void> {
    const channels = [...new Set(messages.map((message) => message.channel))];
    const bulk = (channel: string) =>
      messages
        .filter((message) => message.channel === channel)
        .map(({ ids, priority, ahead }) => ({
          name: 'jobs',
          data: { ids },
          opts: { priority: MIDDLE_PRIORITY - 2 * priority - Number(ahead) },
        }));
    await this.#call(() =>
      Promise.all(channels.map((channel) => this.#sender(channel).addBulk(bulk(channel)))),
    );
  }

  /** The job ids in the messages that no worker has taken yet. */
  async undelivered(channel: string): Promise<Set<string>> {
    const messages = await this.#call(() =>
      this.#sender(channel).getJobs(['waiting', 'prioritized']),
    );
    return new Set(messages.flatMap((message) => message?.data.ids ?? []));
  }

  /** Empties and closes the channels that were sent to and are not among `inUse`. */
  async discardExcept(inUse: Set<string>): Promise<void> {
    for (const [channel, sender] of this.#senders) {
      if (inUse.has(channel)) continue;
      this.#senders.delete(channel);
      await this.#call(() => sender.drain().finally(() => sender.close()));
    }
  }

  receiver(channel: string): Receiver {
    return new Receiver(() => this.backend.taker(channel));
  }

  async close(): Promise<void> {
    await settlesWithin(500, this.#closeSenders());
    this.backend.close();
  }

  #sender(channel: string): Sender {
    const sender = this.#senders.get(channel) ?? this.backend.sender(channel);
    this.#senders.set(channel, sender);
    return sender;
  }

  async #call<Result>(
    start: () => Promise<Result>,
    timeout = DELIVERY_TIMEOUT_MS,
  ): Promise<Result> {
    try {
      const work = this.backend.reachable().then(start);
      if (await settlesWithin(timeout, work)) return await work;
      throw new Error('no answer');
    } catch (error) {
      // A queue whose first connection failed stays failed, so the next call starts afresh.
      void this.#closeSenders();
      throw new NightshiftError(
        `cannot deliver through ${this.backend.name}: ${errorMessage(error)}`,
      );
    }
  }

  async #closeSenders(): Promise<void> {
    const senders = [...this.#senders.values()];
    this.#senders.clear();
    await Promise.allSettled(senders.map((sender) => sender.close()));
  }
}
