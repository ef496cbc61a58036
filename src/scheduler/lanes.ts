// Gathers the due jobs of a type that has limits by key. It passes over the lanes that are blocked,
// and goes on each time from the lane that was served last, so that all keys take turns.
import type { Sql } from '../db/sql.js';
import { afterConcurrencyKey, isCurrentLane } from '../definitions/lane.js';
import {
  moveToCurrentLanes,
  readLaneHeads,
  readLanes,
  readPriorityBelow,
  type DueJob,
} from '../ledger/due.js';
import { rateStartsIn } from '../ledger/rates.js';
import { decide, type Conditions } from './policy.js';
import type { Usage } from './usage.js';

export interface Search {
  sql: Sql;
  usage: Usage;
  conditions: Conditions;
  /** How many jobs could be released. */
  wanted: number;
}

export interface Gathered {
  jobs: DueJob[];
  /** So few lanes are open that all of them are here. */
  allLanes: boolean;
  /** The search ran out of time, or changed something, and goes on in the next pass. */
  unfinished: boolean;
  /** The earliest known time at which a blocked lane opens, in epoch milliseconds. */
  opensAt: number;
}

/** One look at every lane of a priority: from after the one served last to the end, and then up to it. */
interface Round {
  priority: number;
  start: string | null;
  after: string | null;
  wrapped: boolean;
  done: boolean;
}

/** Up to this many open lanes, every one is looked at in each pass. */
const FEW_LANES = 16;
const MAX_PAGE = 1000;
/** However many lanes are blocked, one type holds up the others' releases for no longer than this. */
const BUDGET_MS = 25;

export class LaneTurns {
  readonly #servedLast = new Map<string, Map<number, string>>();
  readonly #suspended = new Map<string, { round: Round; opensAt: number; moved: boolean }>();

  served(type: string, { priority, lane }: DueJob): void {
    const lanes = this.#servedLast.get(type) ?? new Map<number, string>();
    // Priorities can be as many as jobs, and forgetting only restarts a round.
    if (lanes.size > 100) lanes.clear();
    this.#servedLast.set(type, lanes.set(priority, lane));
  }

  async gather(search: Search, topPriority: number): Promise<Gathered> {
    const { sql, usage } = search;
    const deadline = performance.now() + BUDGET_MS;
    const resumed = this.#suspended.get(usage.type);
    const sweep = resumed ?? {
      round: this.#round(usage.type, topPriority),
      opensAt: Infinity,
      moved: false,
    };
    this.#suspended.delete(usage.type);
    const jobs: DueJob[] = [];
    let allLanes = !resumed;
    const result = (unfinished: boolean) => ({
      jobs,
      allLanes,
      opensAt: sweep.opensAt,
      unfinished: unfinished || sweep.moved,
    });

    for (;;) {
      const { round } = sweep;
      const wanted = search.wanted - jobs.length;
      const open = await openLanes(search, sweep, Math.max(wanted, FEW_LANES), deadline);
      allLanes &&= round.done && open.length < FEW_LANES;
      const share = Math.ceil(wanted / open.length);
      const takes = open.map((lane) => ({
        lane,
        take: Math.min(share, usage.tightest(lane)?.room ?? share),
      }));
      const heads =
        open.length > 0 ? await readLaneHeads(sql, usage.type, round.priority, takes) : [];
      jobs.push(...heads);
      // Where some lanes held less than their share, the others may hold more, and go before lower priorities.
      const mayHaveMore =
        share > 1 && takes.some((it) => it.take === share) && heads.length >= share;
      if (jobs.length >= search.wanted || (round.done && mayHaveMore)) return result(false);

      if (round.done) {
        const lower = await readPriorityBelow(sql, usage.type, round.priority);
        if (lower === undefined) return result(false);
        sweep.round = this.#round(usage.type, lower);
      }
      if (performance.now() > deadline) {
        this.#suspended.set(usage.type, sweep);
        return result(true);
      }
    }
  }

  #round(type: string, priority: number): Round {
    const start = this.#servedLast.get(type)?.get(priority) ?? null;
    return { priority, start, after: start, wrapped: false, done: false };
  }
}

/** Goes on with the round until it has `enough` lanes, ends, or runs out of time. */
async function openLanes(
  search: Search,
  sweep: { round: Round; opensAt: number; moved: boolean },
  enough: number,
  deadline: number,
): Promise<string[]> {
  const { sql, usage, conditions } = search;
  const { type, spec } = usage;
  const { round } = sweep;
  const open: string[] = [];
  for (let size = enough; ; size = Math.max(enough, Math.min(size * 2, MAX_PAGE))) {
    const found = await readLanes(sql, type, round.priority, round.after, size);
    const page = found.filter((lane) => !round.wrapped || lane <= (round.start ?? ''));
    const outdated = page.filter((lane) => !isCurrentLane(spec, lane));
    if (
      outdated.length > 0 &&
      (await moveToCurrentLanes(sql, type, spec, { priority: round.priority, lanes: outdated })) > 0
    )
      sweep.moved = true;

    await usage.readRateStarts(rateStartsIn(sql), page);
    for (const lane of page) {
      round.after = lane;
      if (!isCurrentLane(spec, lane)) continue;
      const wait = decide({ type, lane }, usage, conditions);
      if (!wait && open.push(lane) === enough) return open;
      sweep.opensAt = Math.min(sweep.opensAt, wait?.until?.getTime() ?? Infinity);
      // One key can have a lane for each of its jobs, and they are all blocked alike.
      if (wait?.reason === 'limit') round.after = afterConcurrencyKey(lane);
    }

    if (page.length < size) {
      round.done = round.wrapped || round.start === null;
      Object.assign(round, { wrapped: true, after: null });
    }
    if (round.done || performance.now() > deadline) return open;
  }
}
