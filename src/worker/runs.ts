// The runs of a worker or a command, kept in step with what the ledger says about them. All of it
// goes through the process's own session, so it needs no free connection.
import { pause, systemClock } from '../core/clock.js';
import { errorMessage, NightshiftError } from '../core/errors.js';
import type { Log } from '../core/log.js';
import type { SecretKey } from '../core/secret-key.js';
import { RECONNECT_MS } from '../core/timings.js';
import type { Database } from '../db/database.js';
import { isRefusal } from '../db/outages.js';
import type { Sql } from '../db/sql.js';
import { saveLateError, saveReports } from '../ledger/checkpoint.js';
import type { Claim } from '../ledger/claim.js';
import { cancellation, interruption, type Ending, type RetryPolicy } from '../ledger/ending.js';
import { dropHold, readRunsOf } from '../ledger/holds.js';
import { runKey } from '../ledger/run.js';
import type { Presence } from '../scheduler/presence.js';
import { handlerStoreOn } from './handler-store.js';
import { Run, type Registration, type RunHost } from './run-state.js';
import { runJob } from './run.js';
import { Slots, type Supply } from './slots.js';

/** What the process that runs jobs has. */
export interface Runtime {
  db: Database;
  log: Log;
  presence: Presence;
  server: unknown;
  secretKey: SecretKey | undefined;
}

type Hooks = Pick<RunHost, 'stopping' | 'place' | 'onEnded'> & { onReport?: (run: Run) => void };

const REPORT_MS = 200;

export class Runs {
  readonly slots: Slots;
  readonly #host: RunHost;
  readonly #runs = new Map<Run, Promise<unknown>>();
  readonly #reporting = new Set<Run>();
  #nextReports: NodeJS.Timeout | undefined;
  readonly #closed = new AbortController();
  readonly #listeners = {
    lost: () => this.interrupt('the worker lost its database session'),
    regained: () => void this.#returnStrays(),
    stop: () => void this.#stopCancelled(),
  };

  constructor(
    private readonly runtime: Runtime,
    supply: Supply,
    hooks: Hooks,
  ) {
    const { db, log, presence, server, secretKey } = runtime;
    this.slots = new Slots(presence, log, supply);
    this.#host = {
      ...hooks,
      server,
      secretKey,
      log,
      clock: systemClock,
      enforcesTimeouts: true,
      jitter: Math.random,
      store: {
        ...handlerStoreOn(db),
        report: (run) => {
          hooks.onReport?.(run);
          this.#report(run);
        },
        end: (ending) =>
          ending.committed ? this.#endCommitted(ending) : this.slots.record(ending),
        dropHold: (run) => this.#persist((sql) => dropHold(sql, run)),
      },
    };
    for (const [event, listener] of Object.entries(this.#listeners))
      presence.listen('presence', event, listener);
  }

  /** Handlers that are at work, whether or not their runs were stopped. */
  get active(): number {
    return [...this.#runs.keys()].filter((run) => run.active).length;
  }

  /** For how many milliseconds each run that is under way has been. */
  get ages(): number[] {
    const underWay = [...this.#runs.keys()].filter(
      (run) => run.hasBegun && run.active && !run.stopped,
    );
    return underWay.map((run) => performance.now() - run.startedAt);
  }

  start(claim: Claim, registration: Registration, policy?: RetryPolicy): void {
    const run = new Run(claim, registration, this.#host, policy);
    this.#runs.set(
      run,
      runJob(run).then(() => this.#runs.delete(run)),
    );
  }

  /** Sends every job back to waiting, with no attempt spent. */
  interrupt(message: string): void {
    for (const run of this.#runs.keys())
      run.stop(interruption(run.claim), new NightshiftError(message));
  }

  /** Resolves when every handler has returned, and the ledger knows. */
  async finished(): Promise<void> {
    await Promise.all(this.#runs.values());
  }

  /** Gives up on what is still unwritten. */
  close(): void {
    this.#closed.abort();
    clearTimeout(this.#nextReports);
    this.slots.close();
    for (const listener of Object.values(this.#listeners))
      this.runtime.presence.removeListener(null, null, listener);
  }

  async #endCommitted(ending: Ending): Promise<Ending> {
    if (ending.error) await this.#persist((sql) => saveLateError(sql, ending));
    this.slots.free();
    return ending;
  }

  /** Only the latest report of each run is written, a few times a second. */
  #report(run: Run): void {
    if (this.#closed.signal.aborted) return;
    if (this.#reporting.size === 0)
      this.#nextReports = setTimeout(() => this.#saveReports(), REPORT_MS).unref();
    this.#reporting.add(run);
  }

  #saveReports(): void {
    const reports = [...this.#reporting]
      .filter((run) => run.active && !run.stopped)
      .map(({ claim: { id, token }, report }) => ({ id, token, ...report }));
    this.#reporting.clear();
    const { current } = this.runtime.presence;
    // The next report, or the run's ending, makes up for one that is lost.
    if (current && reports.length > 0) saveReports(current.session, reports).catch(() => undefined);
  }

  async #stopCancelled(): Promise<void> {
    const stopped = new Set((await this.#readOwnRuns()).filter((it) => it.stopped).map(runKey));
    for (const run of this.#runs.keys())
      if (stopped.has(runKey(run.claim)))
        run.stop(cancellation(run.claim, true), new NightshiftError('the job was cancelled'));
  }

  /** Gives back the jobs that were claimed for this process without its hearing of it. */
  async #returnStrays(): Promise<void> {
    this.slots.nudge();
    const before = [...this.#runs.keys()];
    const inLedger = await this.#readOwnRuns();
    const known = new Set([...before, ...this.#runs.keys()].map((run) => runKey(run.claim)));
    const strays = inLedger.filter((it) => !known.has(runKey(it)));
    await Promise.all(
      strays.map(async (stray) => {
        this.slots.occupy();
        if (!(await this.slots.record(interruption(stray)))) await this.#host.store.dropHold(stray);
      }),
    );
  }

  async #readOwnRuns() {
    const runs = await this.#persist((sql, processId) => readRunsOf(sql, processId));
    // A claim that was answered just before this must have started its run.
    await new Promise(setImmediate);
    return runs ?? [];
  }

  /** Tries until the session is there to answer. Gives undefined if the process is leaving. */
  async #persist<Result>(
    work: (sql: Sql, processId: number) => Promise<Result>,
  ): Promise<Result | undefined> {
    for (const { signal } = this.#closed; !signal.aborted; await pause(RECONNECT_MS, signal)) {
      const { current } = this.runtime.presence;
      try {
        if (current) return await work(current.session, current.id);
      } catch (error) {
        this.runtime.log[isRefusal(error) ? 'warn' : 'debug'](
          `cannot write to the ledger for now: ${errorMessage(error)}`,
        );
      }
    }
    return undefined;
  }
}
