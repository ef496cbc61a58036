// The SDK's calls, as an interface that does not say how they reach the ledger.
import type { z } from 'zod';
import type { Meta } from '../core/inherited-meta.js';
import type { Transaction } from '../db/foreign-transaction.js';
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

/** What `call` gives for a job: the output of its `result` schema. */
export type ResultOf<Ref extends JobRef> =
  Ref extends Job<z.ZodType, infer Result> ? z.output<Result> : unknown;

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
  /** The type has at most one job with this key, in any state. A second add gives that job's id. */
  key?: string;
  /** Reaches the handler, and the jobs that it adds. It plays no part in finding duplicates. */
  meta?: Meta;
  /** The job never starts before this. A twin that is not yet due is moved to it. */
  runAt?: Date;
}

export interface WaitOptions {
  timeout?: Duration;
  signal?: AbortSignal;
}

/** There is no `tx`, because the job could not start before the call has returned. */
export type CallOptions = Omit<AddOptions, 'tx'> & WaitOptions;

/** One job of `addBatch`. */
export type BatchItem<Ref extends JobRef = JobRef> = { job: Ref } & Omit<AddOptions, 'tx'> &
  (Record<string, never> extends ArgsOf<Ref> ? { args?: ArgsOf<Ref> } : { args: ArgsOf<Ref> });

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
  /** Adds jobs of several types, all or none. */
  addBatch<const Refs extends readonly JobRef[]>(
    jobs: {
      readonly [Index in keyof Refs]: { job: Refs[Index] } & NoInfer<BatchItem<Refs[Index]>>;
    },
    options?: Pick<AddOptions, 'tx'>,
  ): Promise<Added[]>;
  /** Adds a job, waits for it, and gives its result. If it fails or is cancelled, this throws a `JobFailedError`. */
  call<Ref extends JobRef>(job: Ref, ...rest: ArgsThen<Ref, CallOptions>): Promise<ResultOf<Ref>>;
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
  wait(id: string, options?: WaitOptions): Promise<JobInfo>;
  /** The job as it is now, and again at each change of its state or progress, until it has ended. */
  watch(id: string, options?: WaitOptions): AsyncIterableIterator<JobInfo>;
  /** False if there is no such job, or it has ended. */
  cancel(id: string): Promise<boolean>;
  /** False unless the job had failed or been cancelled. */
  retry(id: string): Promise<boolean>;
  /** Makes the job due and exempts it from the maintenance window. False if it is running or has ended. */
  runNow(id: string): Promise<boolean>;
  close(): Promise<void>;
}
