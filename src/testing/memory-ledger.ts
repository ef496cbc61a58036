// A ledger in memory for the testbed. It only stores: merging, endings, next runs and the policy
// are the engine's own code, on a clock that tests move.
import type { JobInfo } from '../client/client.js';
import { toJobInfo } from '../client/describe.js';
import type { Meta } from '../core/inherited-meta.js';
import type { SecretKey } from '../core/secret-key.js';
import type { Args } from '../definitions/arguments.js';
import type { AnyJob } from '../definitions/job.js';
import { keysOf } from '../definitions/lane.js';
import type { Added, AddStore, Twin, TwinKind } from '../ledger/add.js';
import type { Claim } from '../ledger/claim.js';
import { editionOf } from '../ledger/editions.js';
import type { Ending } from '../ledger/ending.js';
import type { Attempt, JobRecord } from '../ledger/job.js';
import { newJob, type NewJob } from '../ledger/new-job.js';
import { asPreviousRun, planNextRuns } from '../ledger/next-run.js';
import { readArguments } from '../ledger/stored-arguments.js';
import { fateOf } from '../scheduler/deploys.js';
import { conditionsOf, decideAlone, type WaitingFor } from '../scheduler/policy.js';
import { MemoryKeys } from './memory-keys.js';
import { MemoryRates } from './memory-rates.js';

export interface Entry
  extends
    JobRecord,
    Pick<Claim, 'token' | 'attemptsBefore' | 'checkpoint' | 'lane' | 'schemaId' | 'declined'> {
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
  readonly #rates = new MemoryRates(() => this.now);
  readonly #keys = new MemoryKeys<Entry>();
  /** By type and schema id, in epoch milliseconds. */
  readonly #firstSeen = new Map<string, number>();
  #lastId = 0;
  /** Each hears of every job whose state or progress may have changed. */
  readonly watchers = new Set<(entry: Entry) => void>();

  constructor(
    public now: Date,
    private readonly window: string,
    private readonly registrations: () => Map<string, { job: AnyJob }>,
    readonly secretKey: SecretKey,
  ) {}

  definitionOf(type: string): AnyJob | undefined {
    return this.registrations().get(type)?.job;
  }

  changed(entry: Entry): void {
    for (const watcher of this.watchers) watcher(entry);
  }

  /** The jobs that have not ended, or only those with a twin key. */
  live(twinKey?: string): Entry[] {
    return [...(twinKey === undefined ? this.#live : (this.#twins.get(twinKey) ?? []))];
  }

  findTwins(jobs: NewJob[], kind: TwinKind): Promise<Twin[]> {
    const isDue = ({ runAt }: { runAt: Date | null }) => (runAt ?? this.now) <= this.now;
    const twins = jobs.flatMap((job) => {
      const isOfVersion = ({ source }: Entry) =>
        job.recurs || (source.version ?? job.version) === (job.version ?? source.version);
      const alike = [job.twinKey, ...job.formerKeys]
        .flatMap((key) => this.live(key))
        .filter(
          (it) => this.scheduled.has(it) === job.recurs && it.key === null && isOfVersion(it),
        );
      const unstarted = alike.filter((it) => it.startedAt === null);
      const [twin] = {
        schedule: alike,
        unstarted,
        later: unstarted.filter((it) => !isDue(it)),
        due: isDue(job) ? unstarted.filter(isDue) : [],
      }[kind];
      return twin ? [{ job, id: twin.id, priority: twin.priority, runAt: twin.runAt }] : [];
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

  insertKeyed(jobs: NewJob[]): Promise<Added[]> {
    const added = jobs.map((job) => {
      const holder = this.#keys.holderFor(job, this.now);
      if (holder) return { id: holder.id, created: false };
      const entry = this.insertOne(job);
      this.#keys.take(entry);
      return { id: entry.id, created: true };
    });
    return Promise.resolve(added);
  }

  insertOne(job: NewJob): Entry {
    const schema = `${job.type} ${job.schemaId ?? ''}`;
    if (!this.#firstSeen.has(schema)) this.#firstSeen.set(schema, this.now.getTime());
    const entry: Entry = {
      id: String(++this.#lastId),
      type: job.type,
      args: JSON.parse(job.json) as Args,
      meta: JSON.parse(job.meta ?? '{}') as Meta,
      key: job.key,
      schemaId: job.schemaId,
      declined: null,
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
    this.changed(entry);
  }

  delete(entry: Entry): void {
    this.entries.delete(entry.id);
    this.scheduled.delete(entry);
    this.#keys.free(entry);
    this.#unlist(entry);
    this.changed(entry);
  }

  claim(entry: Entry): Claim {
    const { type, lane, token, attempt, declined, source } = entry;
    if (declined && fateOf(type, declined, this.#conditionsFor(entry)).kind === 'waive')
      Object.assign(entry, { declined: null, schemaId: null });
    Object.assign(entry, {
      state: 'running',
      token: token + 1,
      attempt: attempt + 1,
      startedAt: this.now,
    });
    const spec = this.definitionOf(type)?.spec;
    if (spec?.rateLimit) this.#rates.count(type, keysOf(spec, lane).rate, spec.rateLimit.perMs);
    this.changed(entry);
    const meta = JSON.parse(source.meta ?? 'null') as Meta | null;
    return { ...entry, ...storedArguments(source), meta, deaths: 0, traceParent: null };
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
      entry.declined = ending.declined ?? null;
      if (!outcome) entry.startedAt = entry.history.at(-1)?.startedAt ?? null;
      if (!ending.declined) entry.runAt = new Date(this.now.getTime() + (ending.delayMs ?? 0));
    } else {
      entry.finishedAt = this.now;
      this.#unlist(entry);
      if (this.scheduled.delete(entry)) this.#continueSchedule(entry, state);
      if (state === 'failed') this.#addFailureJobs(entry);
    }
    this.changed(entry);
    return true;
  }

  /** Null for a waiting job that may start now. */
  reasonToWait(entry: Entry): Promise<WaitingFor | null> {
    const spec = this.definitionOf(entry.type)?.spec;
    return decideAlone(entry, spec, this.#conditionsFor(entry), this.#rates.source);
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

  /** The testbed is the one worker, and has every type that its apps have. */
  #conditionsFor({ type, schemaId, declined }: Entry) {
    const job = this.definitionOf(type);
    const channels = job
      ? [{ name: '', queue: '', types: [type], editions: [editionOf(job, this.secretKey)] }]
      : [];
    const firstSeenAt = this.#firstSeen.get(`${type} ${schemaId ?? ''}`) ?? null;
    return conditionsOf({
      now: this.now,
      window: this.window,
      paused: [],
      types: [],
      workers: [{ id: 0, slots: 1, channels }],
      declined: declined ? [{ type, declined, priority: 0, firstSeenAt }] : [],
    });
  }

  #addFailureJobs(failed: Entry): void {
    const json = JSON.stringify({ job: toJobInfo(failed, null), version: failed.source.version });
    for (const { job } of this.registrations().values())
      if (job.spec.onFailed?.type === failed.type)
        this.insertOne({ ...newJob(job, {}, { meta: failed.source.meta }), json });
  }

  #continueSchedule(ended: Entry, state: 'completed' | 'failed' | 'cancelled'): void {
    const { source, type, priority, schemaId } = ended;
    const job = this.definitionOf(type);
    if (!job) return;
    const schedules = [
      ended,
      ...this.live(source.twinKey).filter((it) => this.scheduled.has(it)),
    ].map((run) => ({
      id: run.id,
      jobId: run.id,
      twinKey: source.twinKey,
      args: () => readArguments(job, storedArguments(source), this.secretKey).parsed,
      previous: run === ended ? asPreviousRun({ ...run, state, finishedAt: this.now }) : null,
    }));
    for (const plan of planNextRuns(job, schedules, this.now)) {
      // A test should hear of a broken rule at once.
      if (plan.kind === 'broken') throw plan.thrown;
      if (plan.kind === 'next')
        this.insertOne({ ...source, priority, schemaId, runAt: plan.runAt });
    }
  }

  #unlist(entry: Entry): void {
    this.#live.delete(entry);
    this.#twins.get(entry.source.twinKey)?.delete(entry);
  }
}

function storedArguments({ json, sealed, version }: NewJob) {
  return { args: JSON.parse(json) as Args, sealed, version };
}
