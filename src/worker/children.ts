// The pool of child processes in which isolated handlers run, one run at a time in each.
import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { errorMessage } from '../core/errors.js';
import { KILL_CHILD_AFTER_MS } from '../core/timings.js';
import type { Claim } from '../ledger/claim.js';
import { death, failure, type Ending } from '../ledger/ending.js';
import type { FromChild, ToChild } from './child.js';
import type { Run } from './run-state.js';

/** How to start a child. `setup` goes by message, since it holds secrets. */
export interface ChildProgram {
  /** Asked for only when a child is needed, since a bundle has no such file. */
  path: () => string;
  setup: object;
  /** Where what a child prints goes. */
  output: 'stdout' | 'stderr';
  /** Gets the lines of a child's log, in place of `output`. */
  onLogLine?: (line: string) => void;
}

const IDLE_MS = 60_000;
/** From this many deaths on a job gets a fresh process, so that what another left behind is not held against it. */
const FRESH_FROM_DEATHS = 5;
/** Starting one keeps a core busy for about a second. */
const MAX_STARTING = Math.min(availableParallelism(), 4);

export class Children {
  readonly #all = new Set<ChildProcess>();
  readonly #starting = new Set<ChildProcess>();
  readonly #idle = new Map<ChildProcess, NodeJS.Timeout>();

  constructor(private readonly program: ChildProgram) {}

  /** Whether a child is ready for it, or a new one could start without crowding others that do. */
  hasRoomFor({ deaths }: Claim): boolean {
    return (
      (deaths < FRESH_FROM_DEATHS && this.#idle.size > 0) || this.#starting.size < MAX_STARTING
    );
  }

  /** Resolves when the handler has returned or its process has ended. */
  async run(run: Run): Promise<Ending> {
    let child = run.claim.deaths < FRESH_FROM_DEATHS ? this.#takeIdle() : undefined;
    try {
      child ??= this.#fork();
    } catch (error) {
      return notStarted(run, error);
    }
    return this.#runIn(child, run);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#all].map(end));
  }

  async #runIn(child: ChildProcess, run: Run): Promise<Ending> {
    const done = new AbortController();
    const send = (message: ToChild) => child.send(message, () => undefined);
    let killer: NodeJS.Timeout | undefined;
    const stop = () => {
      const { name, message } = run.signal.reason as Error;
      send({ kind: 'abort', name, message });
      killer = setTimeout(() => void end(child), KILL_CHILD_AFTER_MS);
    };
    send({ kind: 'run', claim: run.claim });
    run.signal.addEventListener('abort', stop, { signal: done.signal });
    run.host.stopping.addEventListener('abort', () => send({ kind: 'stopping' }), {
      signal: done.signal,
    });

    const ending = await endingFrom(child, run);
    done.abort();
    clearTimeout(killer);
    // A handler that was stopped may have left work running behind its return.
    if (ending.outcome === 'died' || ending.handlerActive || run.stopped) await end(child);
    else this.#idle.set(child, setTimeout(() => this.#retire(child), IDLE_MS).unref());
    return ending;
  }

  #takeIdle(): ChildProcess | undefined {
    const child = [...this.#idle.keys()].at(-1);
    if (child) this.#leaveIdle(child);
    return child;
  }

  #leaveIdle(child: ChildProcess): void {
    clearTimeout(this.#idle.get(child));
    this.#idle.delete(child);
  }

  #retire(child: ChildProcess): void {
    this.#leaveIdle(child);
    void end(child);
  }

  #fork(): ChildProcess {
    // In a process group of its own, so that Ctrl-C reaches only the worker, which decides.
    const child = fork(this.program.path(), {
      execArgv: inheritedFlags(process.execArgv),
      detached: true,
      stdio: ['ignore', this.program.output === 'stdout' ? 1 : 2, 2, 'ipc'],
    });
    const forget = () => {
      this.#leaveIdle(child);
      this.#starting.delete(child);
      this.#all.delete(child);
    };
    this.#starting.add(child.once('message', () => this.#starting.delete(child)));
    this.#all.add(child.on('exit', forget).on('error', forget));
    const { setup, onLogLine } = this.program;
    child.on('message', (received) => {
      const message = ownMessage(received);
      if (message?.kind === 'log') onLogLine?.(message.line);
    });
    child.send({ setup, relaysLog: onLogLine !== undefined }, () => undefined);
    return child;
  }
}

/** Node's flags that an app needs in order to load. Others, such as `--inspect` or `--eval`, are for this process alone. */
export function inheritedFlags(execArgv: string[]): string[] {
  const takesValue = /^(--(import|require|conditions|(experimental-)?loader)|-r|-C)(=|$)/;
  return execArgv.filter((flag, index) => {
    const before = execArgv[index - 1] ?? '';
    const isValue = takesValue.test(before) && !before.includes('=');
    return isValue || takesValue.test(flag) || /^--(max-.*=|enable-source-maps)/.test(flag);
  });
}

// A handler, or a library in it, can send messages of its own, which mean nothing here.
function ownMessage(received: unknown): FromChild | undefined {
  return (received as { nightshift?: FromChild } | null)?.nightshift;
}

function endingFrom(child: ChildProcess, run: Run): Promise<Ending> {
  return new Promise((resolve) => {
    const settle = (ending: Ending) => {
      child.off('message', onMessage).off('exit', onExit).off('error', onError);
      resolve(ending);
    };
    const onMessage = (received: unknown) => {
      const message = ownMessage(received);
      if (message?.kind === 'report') run.relay(message.report);
      if (message?.kind === 'unable')
        settle(failure(run.claim, message.error, run.policy, Math.random()));
      if (message?.kind !== 'ended') return;
      const { progress = null, log = null } = message.ending;
      run.relay({ progress, log });
      settle(message.ending);
    };
    const onExit = (code: number | null, signal: string | null) =>
      settle(death(run.claim, `its process ended with ${signal ?? `exit status ${code ?? ''}`}`));
    const onError = (error: Error) => settle(notStarted(run, error));
    child.on('message', onMessage).on('exit', onExit).on('error', onError);
  });
}

// That is no fault of the job's, so it spends no attempt.
function notStarted({ claim }: Run, error: unknown): Ending {
  return death(claim, `its process could not be started: ${errorMessage(error)}`);
}

async function end(child: ChildProcess): Promise<void> {
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  const exited = once(child, 'exit').catch(() => undefined);
  try {
    // The whole group, which includes the programs that the handler started.
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    child.kill('SIGKILL');
  }
  await exited;
}
