// The SDK over the testbed's ledger, with the same checks as the real one.
/* eslint-disable @typescript-eslint/require-await -- the interface is asynchronous, and a refusal must be a rejection */
import type { AddOptions, Client, JobInfo, JobRef, ListOptions } from '../client/client.js';
import {
  checkAddOptions,
  checkId,
  newJobs,
  parseListOptions,
  twinKeyOf,
  typeOf,
} from '../client/requests.js';
import { NightshiftError, NotFoundError } from '../core/errors.js';
import { isJob } from '../definitions/job.js';
import type { Added } from '../ledger/add.js';
import { requireFirstRun } from '../ledger/first-run.js';
import { hasEnded, JOB_STATES, type JobState } from '../ledger/job.js';
import { checkDate } from '../ledger/new-job.js';
import type { Attempt } from '../ledger/read.js';
import type { Entry, MemoryLedger } from './memory-ledger.js';

export class MemoryClient implements Client {
  /** Hears of every add, with the transaction that it was made in. */
  onAdd: ((added: Added, tx: unknown) => void) | undefined;

  constructor(
    private readonly ledger: MemoryLedger,
    private readonly runDue: () => Promise<unknown>,
  ) {}

  async add(job: JobRef, args: unknown = {}, options: AddOptions = {}): Promise<Added> {
    return this.#add(job, [args], options)[0] as Added;
  }

  async addMany(
    job: JobRef,
    argsList: readonly unknown[],
    options: AddOptions = {},
  ): Promise<Added[]> {
    return this.#add(job, argsList, options);
  }

  async scheduleAfter(
    job: JobRef,
    args: unknown,
    date: Date,
    options: AddOptions = {},
  ): Promise<Added> {
    return this.#add(
      job,
      [args ?? {}],
      options,
      checkDate(`${typeOf(job)}: the date`, date),
    )[0] as Added;
  }

  async has(job: JobRef, args: unknown = {}): Promise<boolean> {
    return this.#yetToRun(job, args).length > 0;
  }

  async remove(job: JobRef, args?: unknown): Promise<number> {
    const entries = this.#yetToRun(job, args);
    for (const entry of entries) {
      if (entry.state === 'running') entry.recurs = false;
      else this.ledger.delete(entry);
    }
    return entries.length;
  }

  async get(id: string): Promise<JobInfo | null> {
    const entry = this.#find(id);
    return entry ? this.ledger.describe(entry) : null;
  }

  async list(options: ListOptions = {}): Promise<JobInfo[]> {
    const { selection, page } = parseListOptions(options);
    const direction = page.newestFirst ? -1 : 1;
    return this.#select(selection)
      .filter((it) => hasEnded(it.state) === (selection.ended ?? hasEnded(it.state)))
      .filter(
        (it) => page.after === undefined || direction * (Number(it.id) - Number(page.after)) > 0,
      )
      .sort((a, b) => direction * (Number(a.id) - Number(b.id)))
      .slice(0, page.limit)
      .map((it) => this.ledger.describe(it));
  }

  async counts({ type }: { type?: JobRef } = {}): Promise<Record<JobState, number>> {
    const counts = JOB_STATES.map((state) => [
      state,
      this.#select({ type: type && typeOf(type), state }).length,
    ]);
    return Object.fromEntries(counts) as Record<JobState, number>;
  }

  async attempts(id: string): Promise<Attempt[]> {
    return [...(this.#find(id)?.history ?? [])];
  }

  /** Runs what is due. Time does not pass, so a job that has to wait is an error. */
  async wait(id: string): Promise<JobInfo> {
    await this.runDue();
    const job = await this.get(id);
    if (!job) throw new NotFoundError(`there is no job ${id}`);
    if (hasEnded(job.state)) return job;
    throw new NightshiftError(
      `job ${id} cannot end before the clock is advanced: ${job.waitingFor?.message ?? 'it is running'}`,
    );
  }

  async cancel(id: string): Promise<boolean> {
    return this.#change(id, ['waiting', 'running'], (entry) => this.ledger.end(entry, 'cancelled'));
  }

  async retry(id: string): Promise<boolean> {
    return this.#change(id, ['failed', 'cancelled'], (entry) => {
      this.ledger.reopen(
        Object.assign(entry, { runAt: this.ledger.now, attemptsBefore: entry.attempt }),
      );
    });
  }

  async runNow(id: string): Promise<boolean> {
    return this.#change(id, ['waiting'], (entry) => {
      Object.assign(entry, {
        runAt: entry.runAt < this.ledger.now ? entry.runAt : this.ledger.now,
        forced: true,
      });
    });
  }

  async close(): Promise<void> {}

  #add(job: JobRef, argsList: readonly unknown[], options: AddOptions, runAt?: Date): Added[] {
    const type = typeOf(job);
    checkAddOptions(type, options);
    const jobType = (isJob(job) ? job : this.ledger.definitionOf(type)) ?? { type };
    return newJobs(jobType, argsList, { ...options, runAt })
      .map((it) => (it.recurs && !runAt ? requireFirstRun(jobType, it, this.ledger.now) : it))
      .map((it) => {
        const added = this.ledger.add(it);
        this.onAdd?.(added, options.tx);
        return added;
      });
  }

  #find(id: string): Entry | undefined {
    return this.ledger.entries.get(checkId(id));
  }

  #select({ type, state }: { type?: string; state?: JobState }): Entry[] {
    return [...this.ledger.entries.values()].filter(
      (it) => it.type === (type ?? it.type) && it.state === (state ?? it.state),
    );
  }

  #yetToRun(job: JobRef, args: unknown): Entry[] {
    const type = typeOf(job);
    const twins = this.ledger.unfinished(args === undefined ? undefined : twinKeyOf(type, args));
    return twins.filter((it) => it.type === type && (it.state === 'waiting' || it.recurs));
  }

  #change(id: string, from: JobState[], apply: (entry: Entry) => void): boolean {
    const entry = this.#find(id);
    if (!entry || !from.includes(entry.state)) return false;
    apply(entry);
    return true;
  }
}
