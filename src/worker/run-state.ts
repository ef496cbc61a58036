// What a run consists of while it is under way, and what it needs from the process around it.
import type { Clock } from '../core/clock.js';
import { errorMessage, isPermanent } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { isCancelled } from '../db/outages.js';
import type { Sql } from '../db/sql.js';
import type { Handler } from '../definitions/handler.js';
import type { AnyJob } from '../definitions/job.js';
import type { Report } from '../ledger/checkpoint.js';
import type { Claim } from '../ledger/claim.js';
import {
  failure,
  outage,
  permanentFailure,
  type Ending,
  type RetryPolicy,
} from '../ledger/ending.js';
import { describeError, storable } from '../ledger/errors.js';
import type { Progress } from '../ledger/job.js';
import type { RunId } from '../ledger/run.js';
import { LogTail } from './log-tail.js';

export interface Registration {
  job: AnyJob;
  handler: Handler<unknown, unknown>;
}

/** Where a handler's own writes go. Those that give a boolean give false if the run has lost its job. */
export interface HandlerStore {
  transaction<Result>(work: (tx: Sql) => Promise<Result>, signal: AbortSignal): Promise<Result>;
  /** `state` is JSON text. */
  checkpoint(run: RunId, state: string | null, tx?: Sql): Promise<boolean>;
  complete(ending: Ending, tx: Sql): Promise<boolean>;
  /** The outage of the database that has caused `thrown`, if one has since the time `since`. */
  outageBehind?(thrown: unknown, since: number): Error | undefined;
}

export interface RunStore extends HandlerStore {
  /** Called whenever `run.report` has changed. */
  report(run: Run): void;
  /** Gives the ending as it was recorded, or undefined if it was not. It never rejects. */
  end(ending: Ending): Promise<Ending | undefined>;
  dropHold(run: RunId): Promise<void>;
}

export interface RunHost {
  /** Handed to the handler as it is. */
  server: unknown;
  log: Log;
  clock: Clock;
  stopping: AbortSignal;
  store: RunStore;
  enforcesTimeouts: boolean;
  /** A number from 0 to 1, which spreads retries out. */
  jitter(): number;
  /** Takes over a run whose handler is not to be called here. What it gives never rejects. */
  divert?(run: Run): Promise<Ending> | undefined;
  /** Called once the ledger has the ending, or has refused it. */
  onEnded?(run: Run, ending: Ending, recorded: boolean): void;
}

const MAX_CANCELLED_RUNS = 5;

export class Run {
  readonly startedAt = performance.now();
  /** Whether the handler is still at work, though the run may have been stopped. */
  active = true;
  stopped = false;
  /** Set when its handler may never return: resolves when the run is to give up its hold anyway. */
  abandoned: Promise<void> | undefined;
  /** The last value that the handler threw, as it was. */
  thrown: unknown;
  /** The handler's call of `transaction`, while that is under way and once it has committed. */
  transaction: Promise<Ending> | undefined;

  #progress: Progress | null = null;
  #relayed: Report | undefined;
  #tail: LogTail | undefined;
  #controller: AbortController | undefined;
  #onStop: ((ending: Ending) => void) | undefined;

  constructor(
    readonly claim: Claim,
    readonly registration: Registration,
    readonly host: RunHost,
    readonly policy: RetryPolicy = registration.job.spec,
  ) {}

  // The log and the signal are costly, so they are made only for handlers that use them.
  get log(): Log {
    this.#tail ??= new LogTail(this.host, this.bindings, () => this.host.store.report(this));
    return this.#tail.log;
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  /** What names this run in a line of the log. */
  get bindings(): Record<string, unknown> {
    return { jobId: this.claim.id, type: this.claim.type, attempt: this.claim.attempt };
  }

  get overran(): boolean {
    return performance.now() - this.startedAt > this.policy.timeoutMs;
  }

  get report(): Report {
    return this.#relayed ?? { progress: this.#progress, log: this.#tail?.lines() ?? null };
  }

  setProgress(progress: Progress): void {
    this.#progress = progress;
    this.host.store.report(this);
  }

  /** Takes what the handler has reported in a child process. */
  relay(report: Report): void {
    this.#relayed = report;
    this.host.store.report(this);
  }

  /** How the run ends if `thrown` is what went wrong in it. */
  failureBy(thrown: unknown): Ending {
    const { claim, host } = this;
    this.thrown = thrown;
    if (isPermanent(thrown)) return permanentFailure(claim, describeError(thrown));
    const cause = host.store.outageBehind?.(thrown, this.startedAt);
    // A statement that is cancelled every time is too slow, and waiting will not make it faster.
    const isHopeless = isCancelled(cause) && claim.token - claim.attempt >= MAX_CANCELLED_RUNS;
    if (cause && !isHopeless) return outage(claim, storable(errorMessage(cause)), host.jitter());
    return failure(claim, describeError(thrown), this.policy, host.jitter());
  }

  /** Tells the handler to give up. */
  abort(reason: unknown): void {
    (this.#controller ??= new AbortController()).abort(reason);
  }

  /** Ends the run now. Whatever the handler gives afterwards is ignored, as it may have given up because of this. */
  stop(ending: Ending, reason: unknown): void {
    if (!this.active || this.stopped) return;
    this.stopped = true;
    this.#onStop?.(ending);
    this.abort(reason);
  }

  /** Gives what `handling` gives, or sooner the ending with which the run is stopped. */
  unlessStopped(handling: Promise<Ending>): Promise<Ending> {
    return new Promise((resolve) => {
      this.#onStop = resolve;
      void handling.then((ending) => {
        this.active = false;
        resolve(ending);
      });
    });
  }

  /** It sets only what there is, because most runs report nothing and a copy is costly in a flood. */
  addStateTo(ending: Ending): void {
    const { progress, log } = this.report;
    if (progress) ending.progress = progress;
    if (log) ending.log = log;
    if (this.active) ending.handlerActive = true;
    else if (ending.handlerActive) ending.handlerActive = false;
  }
}
