// A ledger in memory for the testbed. It only stores: merging, endings, next runs and the policy
// are the engine's own code, on a clock that tests move.
import type { JobInfo } from '../client/client.js';
import { toJobInfo } from '../client/describe.js';
import type { Args } from '../definitions/arguments.js';
import type { AnyJob } from '../definitions/job.js';
import { keysOf } from '../definitions/lane.js';
import type { AddStore, Twin, TwinKind } from '../ledger/add.js';
import type { Claim } from '../ledger/claim.js';
import type { Ending } from '../ledger/ending.js';
import type { Attempt, JobRecord } from '../ledger/job.js';
import type { NewJob } from '../ledger/new-job.js';
import { asPreviousRun, planNextRuns } from '../ledger/next-run.js';
import type { RateSource } from '../ledger/rates.js';
import { conditionsOf, decideAlone, type WaitingFor } from '../scheduler/policy.js';

export interface Entry
  extends JobRecord, Pick<Claim, 'token' | 'attemptsBefore' | 'checkpoint' | 'lane'> {
  source: NewJob;
  forced: boolean;
  history: Attempt[];
}

export class MemoryLedger implements AddStore {
  readonly entries = new Map<string, Entry>();
  /** The current run of each schedule. */
  readonly scheduled = new Set<Entry>();
  readonly #live = new Set<Entry>();
  readonly #twins = new Map<string, Set<Entry>>();
  /** For each rate-limited type and key, when its recent starts stop counting. */
  readonly #rateExpiries = new Map<string, number[]>();
  #lastId = 0;

  constructor(
    public now: Date,
    private readonly window: string,
    readonly definitionOf: (type: string) => AnyJob | undefined,
  ) {}

  /** The jobs that have not ended, or only those with a twin key. */
  live(twinKey?: string): Entry[] {
    return [...(twinKey === undefined ? this.#live : (this.#twins.get(twinKey) ?? []))];
  }

  findTwins(jobs: NewJob[], kind: TwinKind): Promise<Twin[]> {
    const isDue = ({ runAt }: { runAt: Date | null }) => (runAt ?? this.now) <= this.now;
    const twins = jobs.flatMap((job) => {
      const alike = this.live(job.twinKey).filter((it) => this.scheduled.has(it) === job.recurs);
      const unstarted = alike.filter((it) => it.startedAt === null);
      const [twin] = {
        schedule: alike,
        unstarted,
        later: unstarted.filter((it) => !isDue(it)),
        due: isDue(job) ? unstarted.filter(isDue) : [],
      }[kind];
      return twin ? [{ job, id: twin.id, priority: twin.priority }] : [];
    });
    return Promise.resolve(twins);
  }

  update(twins: Twin[], move: boolean): Promise<Twin[]> {
    for (const { job, id, priority } of twins) {
      const entry = this.entryOf(id);
      entry.priority = Math.max(priority, job.priority);
      if (move && job.runAt) entry.runAt = job.runAt;
    }
    return Promise.resolve(twins);
  }

  keepWaiting(twins: Twin[]): Promise<Twin[]> {
    return Promise.resolve(twins);
  }

  insert(jobs: NewJob[]): Promise<string[]> {
    return Promise.resolve(jobs.map((job) => this.insertOne(job).id));
  }

  insertOne(job: NewJob): Entry {
    const entry: Entry = {
      id: String(++this.#lastId),
      type: job.type,
      args: JSON.parse(job.json) as Args,
      state: 'waiting',
      priority: job.priority,
      lane: job.lane,
      token: 0,
      attempt: 0,
      attemptsBefore: 0,
      createdAt: this.now,
      runAt: job.runAt ?? this.now,
      startedAt: null,
      finishedAt: null,
      progress: null,
      checkpoint: null,
      result: null,
      error: null,
      source: job,
      forced: false,
      history: [],
    };
    this.entries.set(entry.id, entry);
    if (job.recurs) this.scheduled.add(entry);
    this.makeWaiting(entry);
    return entry;
  }

  entryOf(id: string): Entry {
    const entry = this.entries.get(id);
    if (!entry) throw new Error(`the testbed has no job ${id}`);
    return entry;
  }

  makeWaiting(entry: Entry): void {
    const { twinKey } = entry.source;
    this.#live.add(Object.assign(entry, { state: 'waiting', finishedAt: null }));
    this.#twins.set(twinKey, (this.#twins.get(twinKey) ?? new Set<Entry>()).add(entry));
  }

  delete(entry: Entry): void {
    this.entries.delete(entry.id);
    this.scheduled.delete(entry);
    this.#unlist(entry);
  }

  claim(entry: Entry): Claim {
    const { type, lane, token, attempt } = entry;
    Object.assign(entry, {
      state: 'running',
      token: token + 1,
      attempt: attempt + 1,
      startedAt: this.now,
    });
    const spec = this.definitionOf(type)?.spec;
    if (spec?.rateLimit)
      this.#recentStarts(type, keysOf(spec, lane).rate).push(
        this.now.getTime() + spec.rateLimit.perMs,
      );
    return { ...entry, args: JSON.parse(entry.source.json) as Args, deaths: 0, traceParent: null };
  }

  /** What `ledger/end.ts` writes. False if the run has lost its job. */
  end(ending: Ending): boolean {
    const { state, outcome, error = null, inconclusive = false } = ending;
    const entry = this.entries.get(ending.id);
    if (!entry || entry.finishedAt || (entry.state === 'running') === (ending.unclaimed ?? false))
      return false;
    const { attempt, startedAt } = entry;
    if (outcome && startedAt)
      entry.history.push({
        attempt,
        worker: 'testbed',
        startedAt,
        finishedAt: this.now,
        outcome,
        error,
        log: ending.log ?? [],
      });
    entry.state = state;
    entry.error = state === 'completed' ? null : (error ?? (inconclusive ? entry.error : null));
    entry.forced &&= inconclusive;
    entry.result = ending.result ? JSON.parse(ending.result) : null;
    if (state === 'waiting') {
      entry.attempt -= Number(ending.refunded ?? false);
      entry.runAt = new Date(this.now.getTime() + (ending.delayMs ?? 0));
    } else {
      entry.finishedAt = this.now;
      this.#unlist(entry);
      if (this.scheduled.delete(entry)) this.#continueSchedule(entry, state);
    }
    return true;
  }

  /** Null for a waiting job that may start now. */
  reasonToWait(entry: Entry): Promise<WaitingFor | null> {
    const spec = this.definitionOf(entry.type)?.spec;
    const conditions = conditionsOf({
      now: this.now,
      window: this.window,
      paused: [],
      workers: [],
    });
    return decideAlone(
      entry,
      spec,
      { ...conditions, served: new Set(spec ? [entry.type] : []) },
      this.#rates,
    );
  }

  async describe(entry: Entry): Promise<JobInfo> {
    const backlog = {
      reason: 'backlog',
      message: 'it is due, and runs at the next advance()',
    } as const;
    return toJobInfo(
      entry,
      entry.state === 'waiting' ? ((await this.reasonToWait(entry)) ?? backlog) : null,
    );
  }

  #continueSchedule(ended: Entry, state: 'completed' | 'failed' | 'cancelled'): void {
    const { source, type, args, priority } = ended;
    const job = this.definitionOf(type);
    if (!job) return;
    const schedules = [
      ended,
      ...this.live(source.twinKey).filter((it) => this.scheduled.has(it)),
    ].map((run) => ({
      id: run.id,
      jobId: run.id,
      twinKey: source.twinKey,
      args,
      previous: run === ended ? asPreviousRun({ ...run, state, finishedAt: this.now }) : null,
    }));
    for (const plan of planNextRuns(job, schedules, this.now)) {
      // A test should hear of a broken rule at once.
      if (plan.kind === 'broken') throw plan.thrown;
      if (plan.kind === 'next') this.insertOne({ ...source, priority, runAt: plan.runAt });
    }
  }

  #unlist(entry: Entry): void {
    this.#live.delete(entry);
    this.#twins.get(entry.source.twinKey)?.delete(entry);
  }

  readonly #rates: RateSource = (type, keys) =>
    Promise.resolve(
      keys.flatMap((key) => {
        const [first, ...rest] = this.#recentStarts(type, key);
        return first === undefined
          ? []
          : [{ key, starts: rest.length + 1, easesAt: new Date(first) }];
      }),
    );

  #recentStarts(type: string, key: string): number[] {
    const expiries = this.#rateExpiries.get(`${type} ${key}`) ?? [];
    const recent = expiries.filter((expiry) => expiry > this.now.getTime());
    this.#rateExpiries.set(`${type} ${key}`, recent);
    return recent;
  }
}
