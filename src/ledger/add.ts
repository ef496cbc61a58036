// The rules of adding: a job merges with a twin where it may, and is inserted otherwise. Twins are
// jobs of one type with the same arguments. The database and the testbed both add through this file.
import type { NewJob } from './new-job.js';

export interface Added {
  id: string;
  /** False when the job merged with a twin, whose id this is. */
  created: boolean;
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
}

/** What adding needs from a ledger. None of it ever waits for a row that is locked. */
export interface AddStore {
  /** At most one for each job. The twin of a job that recurs is the current run of a schedule. */
  findTwins(jobs: NewJob[], kind: TwinKind): Promise<Twin[]>;
  /** Raises each twin to its job's priority, and with `move` gives it that job's time. Gives those that it could change. */
  update(twins: Twin[], move: boolean): Promise<Twin[]>;
  /** Keeps twins from starting before the caller's transaction ends. Gives those that it could. */
  keepWaiting(twins: Twin[]): Promise<Twin[]>;
  /** Gives their ids, in order. A job that recurs gets a schedule. */
  insert(jobs: NewJob[]): Promise<string[]>;
}

const CHUNK_JOBS = 5000;
const CHUNK_CHARACTERS = 8 * 1024 * 1024;

export async function addTo(store: AddStore, jobs: NewJob[]): Promise<Added[]> {
  const results: Added[] = [];
  for (const { chunk, distinct, firstOf } of chunks(jobs)) {
    const ids = await mergeWithTwins(store, distinct);
    const fresh = distinct.filter((job) => !ids.has(job));
    const inserted = await store.insert(fresh);
    fresh.forEach((job, index) => ids.set(job, inserted[index] ?? ''));
    const created = new Set(fresh);
    for (const job of chunk)
      results.push({ id: ids.get(firstOf.get(job) ?? job) ?? '', created: created.has(job) });
  }
  return results;
}

/** For each of `jobs` that merged, the id of its twin. No two of them are twins of each other. */
async function mergeWithTwins(store: AddStore, jobs: NewJob[]): Promise<Map<NewJob, string>> {
  const merged = new Map<NewJob, string>();
  const accept = (twins: Twin[]) => twins.forEach(({ job, id }) => merged.set(job, id));
  const find = async (kind: TwinKind, applies: (job: NewJob) => boolean) => {
    const wanted = jobs.filter((job) => job.merge && !merged.has(job) && applies(job));
    return wanted.length === 0 ? [] : store.findTwins(wanted, kind);
  };
  const startsSchedule = (job: NewJob) => job.plannedFrom !== null;

  // `scheduleAfter` moves a twin that is not yet due.
  const later = await find('later', (job) => job.runAt !== null && !startsSchedule(job));
  accept(await store.update(later, true));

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
        (twin.priority !== job.priority || twin.runAt?.getTime() !== job.runAt?.getTime())
      )
        break;
      current.chunk.push(job);
      if (twin) {
        current.firstOf.set(job, twin);
        continue;
      }
      current.distinct.push(job);
      seen.set(job.twinKey, job);
      characters += job.json.length;
    }
    yield current;
  }
}
