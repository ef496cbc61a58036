// The child's side of isolation: runs the jobs that its worker sends, and dies with that worker.
import { Worker as Thread } from 'node:worker_threads';
import { systemClock } from '../core/clock.js';
import type { Report } from '../ledger/checkpoint.js';
import type { Claim } from '../ledger/claim.js';
import type { Ending } from '../ledger/ending.js';
import { describeError } from '../ledger/errors.js';
import type { JobError } from '../ledger/job.js';
import { handlerStoreOn } from './handler-store.js';
import { containLeaks } from './leaks.js';
import { Run, type Registration, type RunStore } from './run-state.js';
import { runJob } from './run.js';
import type { Runtime } from './runs.js';

export type ToChild =
  | { kind: 'run'; claim: Claim }
  | { kind: 'abort'; name: string; message: string }
  | { kind: 'stopping' };
export type FromChild =
  | { kind: 'loaded' }
  | { kind: 'log'; line: string }
  | { kind: 'report'; report: Report }
  | { kind: 'ended'; ending: Ending }
  /** It could not even call the handler. */
  | { kind: 'unable'; error: JobError };

export type ChildRuntime = Omit<Runtime, 'presence'> & { registrations: Map<string, Registration> };

// On a thread of its own, because a handler that spins would never see the worker go.
const WATCH_PARENT = `
  const { workerData: parent } = require('node:worker_threads');
  setInterval(() => {
    if (process.ppid === parent) return;
    try { process.kill(-process.pid, 'SIGKILL'); } catch { process.kill(process.pid, 'SIGKILL'); }
  }, 200);`;
const REPORT_MS = 50;

/** `load` gets the first message, and builds what the handlers need. */
export function serveAsChild(
  load: (setup: unknown, onLogLine?: (line: string) => void) => Promise<ChildRuntime>,
): void {
  new Thread(WATCH_PARENT, { eval: true, workerData: process.ppid, execArgv: [] }).unref();
  // A supervisor may signal every process of the service. The worker decides when this one ends.
  process.on('SIGTERM', () => undefined);
  process.once('message', ({ setup, relaysLog }: { setup: unknown; relaysLog: boolean }) => {
    const relay = (line: string) => send({ kind: 'log', line });
    const child = new Child(load(setup, relaysLog ? relay : undefined));
    process.on('message', (message: ToChild) => child.receive(message));
  });
}

class Child {
  readonly #stopping = new AbortController();
  #run: Promise<Run> | undefined;
  #reportedAt = -Infinity;
  #nextReport: NodeJS.Timeout | undefined;

  constructor(private readonly runtime: Promise<ChildRuntime>) {
    runtime.then(
      ({ log }) => {
        containLeaks(log);
        send({ kind: 'loaded' });
      },
      () => undefined,
    );
  }

  receive(message: ToChild): void {
    if (message.kind === 'stopping') return this.#stopping.abort();
    if (message.kind === 'run') {
      this.#run = this.runtime.then((runtime) => this.#prepare(message.claim, runtime));
      this.#run.then(runJob, (error: unknown) =>
        send({ kind: 'unable', error: describeError(error) }),
      );
      return;
    }
    const reason = Object.assign(new Error(message.message), { name: message.name });
    this.#run?.then(
      (run) => run.abort(reason),
      () => undefined,
    );
  }

  /** The worker enforces the timeout and records the ending, so here the ledger's part is a message to it. */
  #prepare(claim: Claim, { db, log, server, secretKey, registrations }: ChildRuntime): Run {
    const registration = registrations.get(claim.type);
    if (!registration)
      throw new Error(`the apps that the child process loaded have no handler for ${claim.type}`);
    const store: RunStore = {
      ...handlerStoreOn(db),
      report: (run) => this.#report(run),
      end(ending) {
        send({ kind: 'ended', ending });
        return Promise.resolve(ending);
      },
      dropHold: () => Promise.resolve(),
    };
    return new Run(claim, registration, {
      server,
      secretKey,
      log,
      clock: systemClock,
      stopping: this.#stopping.signal,
      store,
      enforcesTimeouts: false,
      jitter: Math.random,
    });
  }

  // Sent at once where it can be, since a handler that spins lets no timer fire.
  #report(run: Run): void {
    // What a handler logs after it has returned must not be taken for the next run's.
    if (!run.active) return;
    clearTimeout(this.#nextReport);
    if (performance.now() - this.#reportedAt < REPORT_MS) {
      this.#nextReport = setTimeout(() => this.#report(run), REPORT_MS);
      return;
    }
    this.#reportedAt = performance.now();
    send({ kind: 'report', report: run.report });
  }
}

function send(message: FromChild): void {
  process.send?.({ nightshift: message }, undefined, undefined, () => undefined);
}
