// Decides where a claimed job's handler runs: in this process, in a child process, or not just now.
import type { Claim } from '../ledger/claim.js';
import { postponement, type Ending } from '../ledger/ending.js';
import { Children, type ChildProgram } from './children.js';
import { quarantine, type Inmate } from './quarantine.js';
import type { Run } from './run-state.js';

/** A job that was running at this many deaths in a row is a suspect, and is kept apart from other jobs. */
const SUSPECT_DEATHS = 2;
/** A job that is put off waits for up to this long, and at least half of it. */
const POSTPONE_MS = 1000;

export class Placement {
  readonly #children: Children;
  readonly #leave: () => void;
  #postponedAt = -Infinity;

  /** Without `childrenHaveAllApps`, a suspect could fail in a child for want of another app's service. */
  constructor(
    program: ChildProgram,
    private readonly childrenHaveAllApps: boolean,
    worker: Inmate,
  ) {
    this.#children = new Children(program);
    this.#leave = quarantine.join(worker);
  }

  /** Whether a job that it has put off may not be due again yet. */
  get hasPostponed(): boolean {
    return performance.now() - this.#postponedAt <= POSTPONE_MS;
  }

  /** `here` calls the handler in this process. */
  place(run: Run, here: (run: Run) => Promise<Ending>): Promise<Ending> {
    const { claim } = run;
    const isSuspect = claim.deaths >= SUSPECT_DEATHS;
    const isIsolated = run.registration.job.spec.isolation === 'process';
    if (isSuspect && !isIsolated && !this.childrenHaveAllApps) {
      const alone = () => (run.stopped ? this.#postpone(claim) : begin(run, here));
      return quarantine.admit(run, alone) ?? this.#postpone(claim);
    }
    if (!quarantine.admitsOthers) return this.#postpone(claim);
    // A death makes suspects of all that ran at the time. Starting a process for each at once would
    // stall this worker or use up its memory, and the next death would count against them too.
    if (isSuspect && !this.#children.hasRoomFor(claim)) return this.#postpone(claim);
    return begin(run, isSuspect || isIsolated ? (it) => this.#children.run(it) : here);
  }

  async close(): Promise<void> {
    this.#leave();
    await this.#children.close();
  }

  #postpone(claim: Claim): Promise<Ending> {
    this.#postponedAt = performance.now();
    return Promise.resolve(postponement(claim, (POSTPONE_MS * (1 + Math.random())) / 2));
  }
}

function begin(run: Run, handle: (run: Run) => Promise<Ending>): Promise<Ending> {
  run.hasBegun = true;
  return handle(run);
}
