// Finds the job that kills its process, in a worker that has no file to load in a child process.
// Each suspect runs with no other suspect beside it, and begins with no other job beside it either,
// so the next death is counted against the guilty job alone.
import type { Run } from './run-state.js';

/** One of the workers in this process. */
export interface Inmate {
  /** For each run that is under way, for how many milliseconds it has been. A handler that has ignored its timeout does not count. */
  ages(): number[];
  /** Resolves when the ledger knows of every run of this worker that has ended or was put off. */
  flushed(): Promise<void>;
  /** Called when it may claim jobs again. */
  nudge(): void;
}

/**
 * A job that kills its process mostly does so at once. So a run that has lasted this long is no longer
 * in a suspect's way, and a suspect that has lasted this long no longer keeps other jobs out.
 */
const QUIET_MS = 10_000;
/** From this many deaths on, a suspect is alone for its whole run. Ten would fail it. */
const ALWAYS_ALONE_FROM = 5;
/** The room is kept this long for a suspect that was put off. It may have gone to another worker. */
const RESERVED_MS = 2000;

class Quarantine {
  readonly #inmates = new Set<Inmate>();
  /** The suspect that is running, and until when it keeps other jobs out. */
  #suspect: { run: Run; aloneUntil: number } | undefined;
  /** Set while a suspect waits for the room. `until` starts to count once the room is free. */
  #reserved: { quietMs: number; until?: number } | undefined;

  join(inmate: Inmate): () => void {
    this.#inmates.add(inmate);
    return () => {
      this.#inmates.delete(inmate);
      if (this.#inmates.size === 0) this.#suspect = this.#reserved = undefined;
    };
  }

  /** Whether workers may claim jobs. */
  get isOpen(): boolean {
    if (this.#inside) return performance.now() >= this.#inside.aloneUntil;
    const reserved = this.#reserved;
    if (!reserved) return true;
    if (reserved.until === undefined && this.#isBusy(reserved.quietMs)) return false;
    reserved.until ??= performance.now() + RESERVED_MS;
    if (performance.now() > reserved.until) this.#reserved = undefined;
    return true;
  }

  /** Whether a job that is no suspect may start. */
  get admitsOthers(): boolean {
    return this.isOpen && !this.#reserved;
  }

  /** Calls `handle` once the suspect is alone. Gives undefined if it has to be put off. */
  admit<Result>(run: Run, handle: () => Promise<Result>): Promise<Result> | undefined {
    if (this.#inside) return undefined;
    const quietMs = run.claim.deaths >= ALWAYS_ALONE_FROM ? Infinity : QUIET_MS;
    if (this.#isBusy(quietMs)) {
      this.#reserved = { quietMs };
      return undefined;
    }
    this.#reserved = undefined;
    this.#suspect = { run, aloneUntil: performance.now() + quietMs };
    // Until the ledger knows that the jobs claimed with it were put off, a death would count against them.
    return Promise.all([...this.#inmates].map((inmate) => inmate.flushed()))
      .then(handle)
      .finally(() => {
        if (this.#suspect?.run === run) this.#suspect = undefined;
        for (const inmate of this.#inmates) inmate.nudge();
      });
  }

  get #inside() {
    return this.#suspect?.run.stopped ? undefined : this.#suspect;
  }

  #isBusy(quietMs: number): boolean {
    return [...this.#inmates].some((inmate) => inmate.ages().some((age) => age < quietMs));
  }
}

/** All workers of a process share it, because they die together. */
export const quarantine = new Quarantine();
