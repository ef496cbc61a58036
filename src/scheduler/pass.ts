// One pass of the leader: bring schedules and due times up to date, then release what may start.
import type { Log } from '../core/log.js';
import { UPKEEP_MS } from '../core/timings.js';
import { LOCK } from '../db/locks.js';
import type { Session } from '../db/session.js';
import { hasLanes, isCurrentLane } from '../definitions/lane.js';
import { markDue, moveToCurrentLanes, readDue, readForced, type DueJob } from '../ledger/due.js';
import { rateStartsIn } from '../ledger/rates.js';
import { releaseJobs } from '../ledger/release.js';
import { continueSchedules } from '../ledger/schedules.js';
import { signalProcess } from '../ledger/signals.js';
import { readSnapshot, type Snapshot, type TypeState } from '../ledger/snapshot.js';
import type { Message } from '../queue/delivery.js';
import { allocate, type Allocation, type Line } from './allocate.js';
import { reviewDeclined, setUnwantedAside } from './declined.js';
import { LaneTurns } from './lanes.js';
import { ANY_LANE, conditionsOf, decide, obeysWindow, type Conditions } from './policy.js';
import type { Capacities } from './capacity.js';
import { Usage } from './usage.js';

export const TAKE_DECISION_LOCK = `SELECT pg_advisory_xact_lock(${LOCK.decision}, 0)`;

export interface Pass {
  messages: Message[];
  /** The time after which a pass is needed even if nothing happens. */
  nextPassInMs: number;
  /** Part of the search for due jobs is left to the next pass. */
  unfinished: boolean;
}

const SOON_MS = 10;

export class Releaser {
  readonly #turns = new LaneTurns();
  #nextPassAt = Infinity;
  #unfinished = false;

  constructor(
    private readonly session: Session,
    private readonly capacities: Capacities,
    private readonly log: Log,
  ) {}

  /** `isSettled` is false just after an outage, when workers that are alive may not have reconnected yet. */
  pass(isSettled = true): Promise<Pass> {
    return this.session.transaction(TAKE_DECISION_LOCK, async () => {
      this.#nextPassAt = Infinity;
      this.#unfinished = false;
      let snapshot = await readSnapshot(this.session);
      if (await this.#advance(snapshot)) snapshot = await readSnapshot(this.session);
      this.capacities.update(snapshot);
      const review = {
        sql: this.session,
        capacities: this.capacities,
        isSettled,
        passAt: this.#passAt,
      };
      if (await reviewDeclined(snapshot, review)) snapshot = await readSnapshot(this.session);
      const conditions = conditionsOf(snapshot);
      const now = snapshot.now.getTime();

      const lines: Line[] = [];
      for (const state of snapshot.types) {
        if (state.nextDueAt !== null) this.#passAt(Math.max(state.nextDueAt, now + SOON_MS));
        if (state.duePriority === null) continue;
        const others = state.spec.names && lines.map((line) => line.usage);
        const usage = new Usage(state.type, state.spec, snapshot.inFlight, others);
        const line = await this.#line(state, state.duePriority, usage, conditions);
        if (await setUnwantedAside(this.session, line)) this.#unfinished = true;
        lines.push(line);
      }
      const released = await this.#release(allocate(lines, conditions, this.#passAt), conditions);
      // What was released may have uncovered the next limit to wait for, or left room unfilled.
      if (released.some(({ usage }) => hasLanes(usage.spec) || usage.spec.rateLimit))
        this.#passAt(now + SOON_MS);
      return {
        messages: pack(released),
        nextPassInMs: this.#nextPassAt - now,
        unfinished: this.#unfinished,
      };
    });
  }

  readonly #passAt = (time: Date | number): void => {
    this.#nextPassAt = Math.min(this.#nextPassAt, Number(time));
  };

  /** Whether anything changed. */
  async #advance(snapshot: Snapshot): Promise<boolean> {
    const { now, types } = snapshot;
    const continuing = types.filter((it) => it.needsNextRun);
    for (const state of continuing) await this.#continueSchedules(state, snapshot);
    const falling = types
      .filter((it) => it.nextDueAt !== null && it.nextDueAt <= now.getTime())
      .map((it) => it.type);
    if (falling.length > 0) await markDue(this.session, falling);
    return continuing.length > 0 || falling.length > 0;
  }

  async #continueSchedules({ type, spec }: TypeState, { now, workers }: Snapshot): Promise<void> {
    if (spec.kind !== 'custom') return continueSchedules(this.session, { type, spec }, this.log);
    // Only a worker has the code of a job's own rule. One that does not answer is soon passed over.
    const able = workers.filter((it) => it.channels.some(({ types }) => types.includes(type)));
    const worker = able[Math.floor(now.getTime() / UPKEEP_MS) % able.length];
    if (!worker) return;
    await signalProcess(this.session, worker.id, 'plan');
    this.#passAt(now.getTime() + UPKEEP_MS);
  }

  async #line(
    { type, spec, hasForced }: TypeState,
    priority: number,
    usage: Usage,
    conditions: Conditions,
  ): Promise<Line> {
    const sql = this.session;
    const capacities = this.capacities.serving(type);
    await usage.readRateStarts(rateStartsIn(sql), [ANY_LANE]);
    // One more than fits, so that the allocation sees what it has to turn away.
    const wanted = capacities.reduce((sum, capacity) => sum + capacity.space(priority), 1);

    const forced = hasForced && capacities.length > 0 ? await this.#forced(usage, wanted) : [];
    const line = (due: DueJob[], allLanes: boolean) => ({
      usage,
      capacities,
      allLanes,
      jobs: [...forced, ...due.filter((job) => !forced.some(({ id }) => id === job.id))],
    });
    const wait = decide({ type, lane: ANY_LANE }, usage, conditions);
    if (wait?.until) this.#passAt(wait.until);
    if (wait) return line([], false);
    if (!hasLanes(spec))
      return line(
        await readDue(sql, type, Math.min(wanted, usage.tightest(ANY_LANE)?.room ?? wanted)),
        false,
      );

    const { jobs, allLanes, unfinished, opensAt } = await this.#turns.gather(
      { sql, usage, conditions, wanted },
      priority,
    );
    this.#unfinished ||= unfinished;
    this.#passAt(opensAt);
    return line(jobs, allLanes);
  }

  async #forced(usage: Usage, wanted: number): Promise<DueJob[]> {
    const { type, spec } = usage;
    const jobs = await readForced(this.session, type, wanted);
    const ids = jobs.filter((job) => !isCurrentLane(spec, job.lane)).map((job) => job.id);
    if (ids.length > 0 && (await moveToCurrentLanes(this.session, type, spec, { ids })) > 0)
      this.#unfinished = true;
    const current = jobs.filter((job) => !ids.includes(job.id));
    await usage.readRateStarts(
      rateStartsIn(this.session),
      current.map((job) => job.lane),
    );
    return current;
  }

  // Reading the jobs has locked them, so each is still as it was read.
  async #release(allocations: Allocation[], { window }: Conditions): Promise<Allocation[]> {
    const allowance = { setting: window?.text ?? 'off', closes: window?.closes ?? null };
    const moved = await releaseJobs(
      this.session,
      allocations.map(({ job, usage, capacity }) => ({
        id: job.id,
        channel: capacity.channel,
        window: obeysWindow(job, usage.spec) ? allowance : undefined,
      })),
    );
    const released = allocations.filter(({ job }) => moved.has(job.id));
    for (const { job, usage } of released) if (job.lane !== '') this.#turns.served(usage.type, job);
    return released;
  }
}

function pack(allocations: Allocation[]): Message[] {
  const messages: Message[] = [];
  const filling = new Map<string, Message>();
  for (const { job, capacity, ahead } of allocations) {
    const open = filling.get(capacity.channel);
    if (
      open?.priority === job.priority &&
      open.ahead === ahead &&
      open.ids.length < capacity.messageSize
    ) {
      open.ids.push(job.id);
      continue;
    }
    const message = { channel: capacity.channel, ids: [job.id], priority: job.priority, ahead };
    messages.push(message);
    filling.set(capacity.channel, message);
  }
  return messages;
}
