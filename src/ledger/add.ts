// The rules of adding: a job merges with a twin where it may, and is inserted otherwise. Twins are
// jobs of one type with the same arguments. The database and the testbed both add through this file.
import type { NewJob } from './new-job.js';

export interface Added {
  id: string;
  /** False when the job merged with a twin, or its key was taken. The id is then the other job's. */
  created: boolean;
}

/** What the ledger knows of an add, beyond what the caller is told. */
export interface Stored extends Added {
  /** The time from which its twin was moved to its own. */
  movedFrom?: Date;
}

/**
 * Where to look for a twin. `unstarted` is any that has never started. Among those, `later` ones are
 * not yet due, and `due` ones are due when the new job is too. `schedule` is a schedule's current run.
 */
export type TwinKind = 'unstarted' | 'later' | 'due' | 'schedule';

export interface Twin {
  job: NewJob;
  id: string;
  priority: number;
  runAt: Date;
}

/** What adding needs from a ledger. None of it ever waits for a row that is locked. */
export interface AddStore {
  /**
   * At most one for each job, and of the same version. The twin of a job that recurs is the current run
   * of a schedule, of any version, and can have one of its former keys.
   */
  findTwins(jobs: NewJob[], kind: TwinKind): Promise<Twin[]>;
  /** Raises each twin to its job's priority, and with `move` gives it that job's time. Gives those that it could change. */
  update(twins: Twin[], move: boolean): Promise<Twin[]>;
  /** Keeps twins from starting before the caller's transaction ends. Gives those that it could. */
  keepWaiting(twins: Twin[]): Promise<Twin[]>;
  /** Gives their ids, in order. A job that recurs gets a schedule. */
  insert(jobs: NewJob[]): Promise<string[]>;
  /** Inserts those whose keys are free. Only this waits, for a transaction that has taken the same key. */
  insertKeyed(jobs: NewJob[]): Promise<Added[]>;
}

const CHUNK_JOBS = 5000;
const CHUNK_CHARACTERS = 8 * 1024 * 1024;

export async function addTo(store: AddStore, jobs: NewJob[]): Promise<Stored[]> {
  const results: Stored[] = [];
  for (const { chunk, distinct, firstOf } of chunks(jobs)) {
    const stored = await mergeWithTwins(store, distinct);
    const fresh = distinct.filter((job) => !stored.has(job));
    // In runs of one kind, so that the ids are in the order of the jobs.
    for (const run of runsOf(fresh, (job) => job.key !== null)) {
      const added =
        run[0]?.key === null
          ? (await store.insert(run)).map((id) => ({ id, created: true }))
          : await store.insertKeyed(run);
      run.forEach((job, index) => stored.set(job, added[index] ?? { id: '', created: false }));
    }
    for (const job of chunk)
      results.push(
        stored.get(job) ?? { id: stored.get(firstOf.get(job) ?? job)?.id ?? '', created: false },
      );
  }
  return results;
}

function runsOf<Item>(items: Item[], kindOf: (item: Item) => unknown): Item[][] {
  const runs: Item[][] = [];
  for (const item of items) {
    const last = runs.at(-1);
    if (last?.[0] !== undefined && kindOf(last[0]) === kindOf(item)) last.push(item);
    else runs.push([item]);
  }
  return runs;
}

/** Those of `jobs` that merged. No two of them are twins of each other. */
async function mergeWithTwins(store: AddStore, jobs: NewJob[]): Promise<Map<NewJob, Stored>> {
  const merged = new Map<NewJob, Stored>();
  const accept = (twins: Twin[]) =>
    twins.forEach(({ job, id }) => merged.set(job, { id, created: false }));
  const find = async (kind: TwinKind, applies: (job: NewJob) => boolean) => {
    const wanted = jobs.filter((job) => job.merge && !merged.has(job) && applies(job));
    return wanted.length === 0 ? [] : store.findTwins(wanted, kind);
  };
  const startsSchedule = (job: NewJob) => job.plannedFrom !== null;

  // `scheduleAfter` moves a twin that is not yet due.
  const later = await find('later', (job) => job.runAt !== null && !startsSchedule(job));
  for (const { job, id, runAt } of await store.update(later, true)) {
    const hasMoved = runAt.getTime() !== job.runAt?.getTime();
    merged.set(job, { id, created: false, ...(hasMoved && { movedFrom: runAt }) });
  }

  // Starting a schedule that exists changes nothing. But a rule of the job's own may end the
  // schedule after the run under way, which has not seen this add, so that needs an unstarted run.
  accept(await find('schedule', (job) => startsSchedule(job) && !job.ownRule));
  accept(await find('unstarted', (job) => startsSchedule(job) && job.ownRule));

  // Any other job that is due merges with a twin that is due, which keeps the higher priority.
  const due = await find('due', (job) => !startsSchedule(job));
  const isOutranked = (twin: Twin) => twin.priority < twin.job.priority;
  accept(await store.update(due.filter(isOutranked), false));
  accept(await store.keepWaiting(due.filter((twin) => !isOutranked(twin))));
  return merged;
}

/** Whether the jobs fit one statement, and none of them repeats another. */
export function areFewAndDistinct(jobs: NewJob[]): boolean {
  const [first] = chunks(jobs);
  return first?.distinct.length === jobs.length;
}

interface Chunk {
  chunk: NewJob[];
  distinct: NewJob[];
  /** For a job that repeats an earlier one of the chunk, that one. */
  firstOf: Map<NewJob, NewJob>;
}

// A statement cannot see its own inserts, so exact repeats are folded here, and a twin that
// differs in time or priority starts the next chunk.
function* chunks(jobs: NewJob[]): Generator<Chunk> {
  for (let next = 0; next < jobs.length;) {
    const current: Chunk = { chunk: [], distinct: [], firstOf: new Map() };
    const seen = new Map<string, NewJob>();
    let characters = 0;
    for (
      let job = jobs[next];
      job && current.chunk.length < CHUNK_JOBS && characters < CHUNK_CHARACTERS;
      job = jobs[++next]
    ) {
      const twin = job.merge ? seen.get(job.twinKey) : undefined;
      if (
        twin &&
        (twin.priority !== job.priority ||
          twin.version !== job.version ||
          twin.runAt?.getTime() !== job.runAt?.getTime())
      )
        break;
      current.chunk.push(job);
      if (twin) {
        current.firstOf.set(job, twin);
        continue;
      }
      current.distinct.push(job);
      if (job.key === null) seen.set(job.twinKey, job);
      characters += job.json.length + (job.sealed?.length ?? 0) + (job.meta?.length ?? 0);
    }
    yield current;
  }
}
