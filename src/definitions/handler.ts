// What a handler is given, and what it may give back.
import type { Clock } from '../core/clock.js';
import type { Log } from '../core/log.js';
import type { Sql } from '../db/sql.js';
import { parseDuration, type Duration } from './duration.js';

export interface RunContext<Arguments, Server> {
  id: string;
  args: Arguments;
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
}

export type Handler<Arguments, Server> = (context: RunContext<Arguments, Server>) => unknown;

export class Snooze {
  readonly ms: number;

  constructor(duration: Duration) {
    this.ms = parseDuration('the time to snooze', duration);
  }
}
