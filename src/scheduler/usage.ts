// How much of its limits one job type is using, and so how many more of its jobs may start.
import { isCurrentLane, keysOf } from '../definitions/lane.js';
import type { Spec } from '../definitions/spec.js';
import type { RateSource } from '../ledger/rates.js';
import type { InFlight } from '../ledger/snapshot.js';

export interface Limit {
  kind: 'parallel' | 'schedule' | 'concurrency' | 'rate';
  /** How many more jobs it admits. */
  room: number;
  /** A job that uses a place under it. */
  blockedBy?: string;
  /** For a rate, when its oldest start stops counting. */
  easesAt?: Date;
}

interface Tally {
  jobs: number;
  firstId?: string;
  easesAt?: Date;
}

const NONE: Tally = { jobs: 0 };
/** A job from another version of the definition could have any key, so it counts against all. */
const UNKNOWN_LANE = '|*|*|*';

export class Usage {
  readonly #tallies: Map<string, Tally>;
  readonly #ratesRead: Set<string>;
  /** The types that count against these limits: this one and its aliases. */
  readonly #names: string[];

  /** `inFlight` may hold other types' jobs too. It shares its counts with the one of `others` that is of an alias. */
  constructor(
    readonly type: string,
    readonly spec: Spec,
    inFlight: InFlight[] = [],
    others: Usage[] = [],
  ) {
    this.#names = spec.names ?? [type];
    const alias = spec.names && others.find((it) => it.#names[0] === this.#names[0]);
    this.#tallies = alias ? alias.#tallies : new Map<string, Tally>();
    this.#ratesRead = alias ? alias.#ratesRead : new Set<string>();
    if (alias) return;
    // Jobs that have started come first, being the better answer to "what blocks me?".
    const own = inFlight
      .filter((it) => this.#names.includes(it.type))
      .sort((a, b) => Number(a.state === 'queued') - Number(b.state === 'queued'));
    for (const { lane, state, jobs, firstId } of own)
      this.#count(lane, jobs, firstId, state === 'queued');
  }

  get inFlight(): number {
    return this.#tally('type').jobs;
  }

  inFlightIn(lane: string): number {
    return this.#tally(`lane ${lane}`).jobs;
  }

  /** Counts the recent starts under these lanes' rate limits, where it has not done so already. */
  async readRateStarts(source: RateSource, lanes: string[]): Promise<void> {
    if (!this.spec.rateLimit) return;
    const keys = [...new Set(lanes.map((lane) => keysOf(this.spec, lane).rate))];
    const unread = keys.filter((key) => !this.#ratesRead.has(key));
    if (unread.length === 0) return;
    for (const key of unread) this.#ratesRead.add(key);
    for (const name of this.#names) {
      for (const { key, starts, easesAt } of await source(name, unread)) {
        const tally = this.#add(`rate ${key}`, starts);
        if (!tally.easesAt || easesAt < tally.easesAt) tally.easesAt = easesAt;
      }
    }
  }

  /** Counts a job that is being released. */
  take(lane: string, id: string): void {
    this.#count(lane, 1, id, true);
  }

  /** The limit that admits the fewest further jobs of a lane, if any limit applies. */
  tightest(lane: string): Limit | undefined {
    const { allowParallelRuns, concurrency, rateLimit, kind } = this.spec;
    if (allowParallelRuns && !concurrency && !rateLimit && kind === 'queued') return undefined;
    const keys = keysOf(this.spec, lane);
    const limit = (
      name: Limit['kind'],
      size: number,
      { jobs, firstId, easesAt }: Tally,
    ): Limit => ({
      kind: name,
      room: Math.max(0, size - jobs),
      blockedBy: firstId,
      easesAt,
    });
    return [
      !allowParallelRuns && limit('parallel', 1, this.#tally('type')),
      kind !== 'queued' && limit('schedule', 1, this.#tallyFor('schedule', keys.schedule)),
      concurrency &&
        limit('concurrency', concurrency.limit, this.#tallyFor('concurrency', keys.concurrency)),
      rateLimit && limit('rate', rateLimit.limit, this.#tallyFor('rate', keys.rate)),
    ]
      .filter((it) => it !== false && it !== null)
      .sort((a, b) => a.room - b.room)[0];
  }

  #count(lane: string, jobs: number, id: string, queued: boolean): void {
    const keys = keysOf(this.spec, isCurrentLane(this.spec, lane) ? lane : UNKNOWN_LANE);
    this.#add('type', jobs).firstId ??= id;
    this.#add(`lane ${lane}`, jobs);
    if (this.spec.kind !== 'queued') this.#add(`schedule ${keys.schedule}`, jobs).firstId ??= id;
    if (this.spec.concurrency) this.#add(`concurrency ${keys.concurrency}`, jobs).firstId ??= id;
    // A queued job can start at any moment, so it counts as a start until it has.
    if (this.spec.rateLimit && queued) this.#add(`rate ${keys.rate}`, jobs);
  }

  #tallyFor(limit: string, key: string): Tally {
    const [own, unknown] = [this.#tally(`${limit} ${key}`), this.#tally(`${limit} *`)];
    return unknown.jobs === 0 ? own : { ...unknown, ...own, jobs: own.jobs + unknown.jobs };
  }

  #tally(key: string): Tally {
    return this.#tallies.get(key) ?? NONE;
  }

  #add(key: string, jobs: number): Tally {
    const tally = this.#tallies.get(key) ?? { jobs: 0 };
    tally.jobs += jobs;
    this.#tallies.set(key, tally);
    return tally;
  }
}
