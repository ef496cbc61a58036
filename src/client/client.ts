// The SDK's calls, as an interface that does not say how they reach the ledger.
import type { z } from 'zod';
import type { Transaction } from '../db/sql.js';
import type { Args } from '../definitions/arguments.js';
import type { Duration } from '../definitions/duration.js';
import type { AnyJob, Job } from '../definitions/job.js';
import type { Added } from '../ledger/add.js';
import type { Attempt, JobRecord, JobState } from '../ledger/job.js';
import type { WaitingFor } from '../scheduler/policy.js';

/** A definition, or the name of its type. */
export type JobRef = AnyJob | string;

/** The arguments that a producer gives for a job. */
export type ArgsOf<Ref extends JobRef> = Ref extends Job<infer Schema> ? z.input<Schema> : Args;

/** The arguments can be left out where the schema requires none. */
type ArgsThen<Ref extends JobRef, Options> =
  Record<string, never> extends ArgsOf<Ref>
    ? [args?: ArgsOf<Ref>, options?: Options]
    : [args: ArgsOf<Ref>, options?: Options];

export interface AddOptions {
  /** The job then exists only if this transaction commits. */
  tx?: Transaction;
  priority?: number;
  /** `false` creates a job even if a twin is waiting. */
  merge?: boolean;
}

export interface ListOptions {
  type?: JobRef;
  state?: JobState;
  /** `false` lists the jobs that are waiting, queued or running, and `true` all the others. */
  ended?: boolean;
  /** 100 unless given. */
  limit?: number;
  /** The id of the last job of the page before. */
  after?: string;
  order?: 'oldest' | 'newest';
}

export interface JobInfo extends JobRecord {
  /** Why it has not started. Null for a job that is running or has ended. */
  waitingFor: WaitingFor | null;
}

export interface Client {
  /** For a timed job, starts its schedule for these arguments. */
  add<Ref extends JobRef>(job: Ref, ...rest: ArgsThen<Ref, AddOptions>): Promise<Added>;
  /** Adds all of them or none. */
  addMany<Ref extends JobRef>(
    job: Ref,
    argsList: readonly ArgsOf<Ref>[],
    options?: AddOptions,
  ): Promise<Added[]>;
  /** The job never starts before `date`. A twin that is not yet due is moved to it. */
  scheduleAfter<Ref extends JobRef>(
    job: Ref,
    args: ArgsOf<Ref>,
    date: Date,
    options?: AddOptions,
  ): Promise<Added>;
  /** Whether such a job is yet to run, or such a schedule exists. */
  has<Ref extends JobRef>(job: Ref, args?: ArgsOf<Ref>): Promise<boolean>;
  /** Deletes the jobs that are yet to run and ends the schedules; without `args`, all of the type. */
  remove<Ref extends JobRef>(job: Ref, args?: ArgsOf<Ref>): Promise<number>;
  get(id: string): Promise<JobInfo | null>;
  list(options?: ListOptions): Promise<JobInfo[]>;
  counts(options?: { type?: JobRef }): Promise<Record<JobState, number>>;
  /** Every run of a job so far, the first one first. */
  attempts(id: string): Promise<Attempt[]>;
  /** The job once it has completed, failed or been cancelled. */
  wait(id: string, options?: { timeout?: Duration; signal?: AbortSignal }): Promise<JobInfo>;
  /** False if there is no such job, or it has ended. */
  cancel(id: string): Promise<boolean>;
  /** False unless the job had failed or been cancelled. */
  retry(id: string): Promise<boolean>;
  /** Makes the job due and exempts it from the maintenance window. False if it is running or has ended. */
  runNow(id: string): Promise<boolean>;
  close(): Promise<void>;
}
