// Takes messages while a worker has room for their jobs, and holds the ids until they are claimed.
import { Alarm } from '../core/alarm.js';
import { pause } from '../core/clock.js';
import { errorMessage } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { SLOT_WAIT_MS } from '../core/timings.js';
import type { Receiver, Taken } from '../queue/receiver.js';

export interface IntakeOptions {
  receivers: Receiver[];
  log: Log;
  /** The slots that no job is on its way to. Undefined while nothing can be claimed. */
  vacancies: () => number | undefined;
  onTaken: () => void;
}

const RETRY_MS = 500;

export class Intake {
  readonly #stop = new AbortController();
  readonly #vacancy = new Alarm();
  /** In the order in which their jobs should start. */
  readonly #taken: (Taken & { at: number })[] = [];
  /** While jobs are short, the next message is fetched during the work on this one. */
  #lookahead = 0;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly options: IntakeOptions) {
    for (const receiver of options.receivers) void this.#takeFrom(receiver);
  }

  /** Call when there may be more vacancies. */
  readonly nudge = this.#vacancy.ring;

  get size(): number {
    return this.#taken.reduce((sum, { ids }) => sum + ids.length, 0);
  }

  /** How long the oldest id may still wait for a slot. */
  get patienceMs(): number {
    return Math.min(...this.#taken.map(({ at }) => at)) + SLOT_WAIT_MS - performance.now();
  }

  next(count: number): string[] {
    this.nudge();
    const ids: string[] = [];
    for (let [first] = this.#taken; first && ids.length < count; [first] = this.#taken) {
      ids.push(...first.ids.splice(0, count - ids.length));
      if (first.ids.length === 0) this.#taken.shift();
    }
    return ids;
  }

  /** All the ids, for another worker to have. */
  giveUp(): string[] {
    this.#lookahead = 0;
    return this.next(this.size);
  }

  async close(): Promise<void> {
    this.#stop.abort();
    this.nudge();
    await Promise.all(this.options.receivers.map((receiver) => receiver.close()));
  }

  get #stopped(): boolean {
    return this.#stop.signal.aborted;
  }

  async #takeFrom(receiver: Receiver): Promise<void> {
    for (let failures = 0; !this.#stopped;) {
      try {
        // Channels with messages take turns at each free slot. An empty one waits apart from them.
        const found = await this.#inTurn(async () => this.#accept(await receiver.take(false)));
        if (!found) this.#accept(await receiver.take(true));
        failures = 0;
      } catch (error) {
        if (failures++ === 0 && !this.#stop.signal.aborted)
          this.options.log.warn(`cannot take jobs for now: ${errorMessage(error)}`);
        await pause(RETRY_MS, this.#stop.signal);
      }
    }
  }

  #inTurn(take: () => Promise<boolean>): Promise<boolean> {
    const result = this.#turn.then(async () => {
      while (!this.#stopped && !this.#wantsMore()) await this.#vacancy.sleep(1000);
      return this.#stopped || take();
    });
    this.#turn = result.catch(() => undefined);
    return result;
  }

  #wantsMore(): boolean {
    const vacancies = this.options.vacancies();
    return vacancies !== undefined && this.size < vacancies + this.#lookahead;
  }

  #accept(message: Taken | undefined): boolean {
    if (!message) return false;
    const { ids, rank } = message;
    const place = this.#taken.findLastIndex((it) => it.rank <= rank) + 1;
    if (ids.length > 0) this.#taken.splice(place, 0, { ids, rank, at: performance.now() });
    this.#lookahead = ids.length > 1 ? Math.max(ids.length, this.#lookahead) : 0;
    this.options.onTaken();
    return true;
  }
}
