// What a run consists of while it is under way, and what it needs from the process around it.
import type { Clock } from '../core/clock.js';
import type { Concealer } from '../core/conceal.js';
import { errorMessage, isPermanent } from '../core/errors.js';
import type { Log } from '../core/log.js';
import type { SecretKey } from '../core/secret-key.js';
import type { Transaction } from '../db/foreign-transaction.js';
import { isCancelled } from '../db/outages.js';
import type { Sql } from '../db/sql.js';
import type { Handler } from '../definitions/handler.js';
import type { AnyJob } from '../definitions/job.js';
import type { Report } from '../ledger/checkpoint.js';
import type { Claim } from '../ledger/claim.js';
import type { Verdict } from '../ledger/complete-in.js';
import {
  failure,
  outage,
  permanentFailure,
  type Ending,
  type RetryPolicy,
} from '../ledger/ending.js';
import { describeError, storable } from '../ledger/errors.js';
import type { JobError, Progress } from '../ledger/job.js';
import type { RunId } from '../ledger/run.js';
import { LogTail } from './log-tail.js';

export interface Registration {
  job: AnyJob;
  handler: Handler<unknown, unknown>;
}

/** A completion that a handler has written into a transaction of its own. */
export interface PendingCompletion {
  /** `handlerThrew` is all that a store without a database can go by. */
  verdict(handlerThrew: boolean): Promise<Verdict>;
  /** Makes the transaction fail, if it is still open. It never rejects. */
  abort(): Promise<void>;
}

/** Where a handler's own writes go. Those that give a boolean give false if the run has lost its job. */
export interface HandlerStore {
  transaction<Result>(work: (tx: Sql) => Promise<Result>, signal: AbortSignal): Promise<Result>;
  /** `state` is JSON text. */
  checkpoint(run: RunId, state: string | null, tx?: Sql): Promise<boolean>;
  complete(ending: Ending, tx: Sql): Promise<boolean>;
  /** The same in a transaction of the handler's own. It throws if the run has lost its job. */
  completeIn(ending: Ending, tx: Transaction): Promise<PendingCompletion>;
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
  secretKey?: SecretKey | undefined;
  log: Log;
  clock: Clock;
  stopping: AbortSignal;
  store: RunStore;
  enforcesTimeouts: boolean;
  /** A number from 0 to 1, which spreads retries out. */
  jitter(): number;
  /** Chooses where and when the handler runs. `here` calls it in this process. What it gives never rejects. */
  place?(run: Run, here: (run: Run) => Promise<Ending>): Promise<Ending>;
  /** Called once the ledger has the ending, or has refused it. */
  onEnded?(run: Run, ending: Ending, recorded: boolean): void;
}

const MAX_CANCELLED_RUNS = 5;

export class Run {
  readonly startedAt = performance.now();
  /** Whether the handler is still at work, though the run may have been stopped. */
  active = true;
  stopped = false;
  /** Whether a worker has let its handler begin, and has not put it off. */
  hasBegun = false;
  /** Set when its handler may never return: resolves when the run is to give up its hold anyway. */
  abandoned: Promise<void> | undefined;
  /** The last value that the handler threw, as it was. */
  thrown: unknown;
  /** The handler's call of `transaction`, while that is under way and once it has committed. */
  transaction: Promise<Ending> | undefined;
  /** The handler's last call of `completeIn`. It gives undefined if that call failed. */
  completion: Promise<{ pending: PendingCompletion; ending: Ending } | undefined> | undefined;
  isCompletionAwaited = false;
  /** Keeps the values of its sensitive arguments out of its log and its error. */
  concealer: Concealer | undefined;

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
    this.#tail ??= new LogTail(
      this.host,
      this.bindings,
      () => this.host.store.report(this),
      this.concealer,
    );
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
    if (isPermanent(thrown)) return permanentFailure(claim, this.#describe(thrown));
    const cause = host.store.outageBehind?.(thrown, this.startedAt);
    // A statement that is cancelled every time is too slow, and waiting will not make it faster.
    const isHopeless = isCancelled(cause) && claim.token - claim.attempt >= MAX_CANCELLED_RUNS;
    if (cause && !isHopeless) return outage(claim, storable(errorMessage(cause)), host.jitter());
    return failure(claim, this.#describe(thrown), this.policy, host.jitter());
  }

  #describe(thrown: unknown): JobError {
    const error = describeError(thrown);
    const { concealer } = this;
    if (!concealer) return error;
    return {
      ...error,
      message: concealer.text(error.message),
      stack: error.stack && concealer.text(error.stack),
    };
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
