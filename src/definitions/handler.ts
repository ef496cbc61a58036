// What a handler is given, and what it may give back.
import type { Clock } from '../core/clock.js';
import type { Meta } from '../core/inherited-meta.js';
import type { Log } from '../core/log.js';
import type { Transaction } from '../db/foreign-transaction.js';
import type { Sql } from '../db/sql.js';
import { parseDuration, type Duration } from './duration.js';

export interface RunContext<Arguments, Server, Returned = unknown> {
  id: string;
  /** The job's type, which is an alias for a job that was added under one. */
  type: string;
  args: Arguments;
  /** What its add gave, or else an empty object. Jobs that the handler adds inherit it. */
  meta: Meta;
  /** Starts at 1. A snooze, a shutdown, a worker's death and an outage of the database spend no attempt. */
  attempt: number;
  /** Aborts when the run must end: on timeout, on cancel, or when its worker gives it up. */
  signal: AbortSignal;
  /** Aborts when the worker begins to shut down. A long job can checkpoint and `snooze(0)`. */
  stopping: AbortSignal;
  /** Its lines carry the job's id, type and attempt. */
  log: Log;
  clock: Clock;
  server: Server;
  progress: (done: number, total?: number) => void;
  /** The state of the last checkpoint of this job, from any earlier run; else undefined. */
  resumeFrom: unknown;
  /** Saves `state` for later runs. What `work` writes is committed with it, or not at all. */
  checkpoint: (state: unknown, work?: (tx: Sql) => unknown) => Promise<void>;
  /** Return this to run again later without spending an attempt. */
  snooze: (duration: Duration) => Snooze;
  /** Commits what `work` writes and completes the job with its result, in one step. */
  transaction: <Result>(work: (tx: Sql) => Result | Promise<Result>) => Promise<Result>;
  /**
   * Completes the job inside a transaction that the handler has opened with its own library, so that
   * its writes happen exactly once. Call it last. It throws if the job has moved on.
   */
  completeIn: (
    tx: Transaction,
    ...result: undefined extends Returned ? [result?: Returned] : [result: Returned]
  ) => Promise<void>;
}

/** It may return nothing, having given its result to `completeIn`. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- `undefined` would refuse a function that is declared `void`
type Answer<Returned> = Returned | Snooze | void;

export type Handler<Arguments, Server, Returned = unknown> = (
  context: RunContext<Arguments, Server, Returned>,
) => unknown;

/** For a job with a `result`. As a conditional type it is resolved first, so that `{ state: 'paid' }` keeps its literal. */
export type Returning<Arguments, Server, Returned> = unknown extends Returned
  ? unknown
  : (
      context: RunContext<Arguments, Server, Returned>,
    ) => Answer<Returned> | PromiseLike<Answer<Returned>>;

export class Snooze {
  readonly ms: number;

  constructor(duration: Duration) {
    this.ms = parseDuration('the time to snooze', duration);
  }
}
