// What the file service asks about jobs and processes, whose tables are the engine's.
// Call these outside a transaction: they need a connection of their own, and the pool may have none left.
import type { Client, JobInfo, JobRef } from '../client/client.js';
import type { Processes } from '../server/processes.js';

const PAGE = 1000;

/** Every job of a type that is waiting, queued or running. */
export async function* unfinishedJobs(jobs: Client, type: JobRef): AsyncGenerator<JobInfo> {
  for (let after: string | undefined; ;) {
    const page = await jobs.list({ type, ended: false, limit: PAGE, after });
    yield* page;
    if (page.length < PAGE) return;
    after = page.at(-1)?.id;
  }
}

/** By their ids. A job that has been removed is left out. */
export async function jobsById(jobs: Client, ids: string[]): Promise<Map<string, JobInfo>> {
  const found = await Promise.all([...new Set(ids)].map((id) => jobs.get(id)));
  return new Map(found.flatMap((job) => (job ? [[job.id, job]] : [])));
}

export function isUnfinished(job: JobInfo | null | undefined): boolean {
  return job?.finishedAt === null;
}

/**
 * Returns the ids of the processes that are not connected. Read `ids` before calling this: if the
 * processes were listed first, one that joined in between would look dead.
 */
export async function deadAmong(processes: Processes, ids: number[]): Promise<Set<number>> {
  const dead = new Set(ids);
  if (dead.size > 0) for (const { id } of await processes.list()) dead.delete(id);
  return dead;
}
