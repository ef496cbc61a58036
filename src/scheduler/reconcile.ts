// Takes back the queued jobs that delivery is not going to bring to a worker, or not soon.
import { MESSAGE_OVERDUE_MS } from '../core/timings.js';
import type { Sql } from '../db/sql.js';
import { handBack, readQueued, type QueuedJobRow } from '../ledger/release.js';
import type { Delivery } from '../queue/delivery.js';
import type { Capacity, Capacities } from './capacity.js';

/** Gives the number of jobs whose messages were lost. */
export async function reconcile(
  sql: Sql,
  delivery: Delivery,
  capacities: Capacities,
): Promise<number> {
  const overdue = await readQueued(sql, MESSAGE_OVERDUE_MS);
  let lost = 0;
  for (const channel of new Set(overdue.map((job) => job.channel))) {
    const jobs = overdue.filter((job) => job.channel === channel);
    const capacity = capacities.get(channel);
    const undelivered = capacity ? await delivery.undelivered(channel) : new Set<string>();
    const missing = await handBack(
      sql,
      jobs.filter((job) => !undelivered.has(job.id)).map((job) => job.id),
    );
    if (!capacity) continue;
    lost += missing;
    if (jobs.some((job) => undelivered.has(job.id))) capacity.noteOverdue();
    await handBack(
      sql,
      misplaced(jobs, capacity, capacities).map((job) => job.id),
    );
  }
  await delivery.discardExcept(capacities.channels);
  return lost;
}

/**
 * Jobs that idle workers on another channel could run, those of a queue that has turned slow, and
 * those that keep a more urgent job from its place.
 */
function misplaced(
  jobs: QueuedJobRow[],
  capacity: Capacity,
  capacities: Capacities,
): QueuedJobRow[] {
  const betterOff = (job: QueuedJobRow) =>
    capacities
      .serving(job.type)
      .some((other) => other !== capacity && other.takes(job.type, job) && other.idleSlots > 0);
  return jobs.filter(
    (job, position) => position >= capacity.ceiling || job.outranked || betterOff(job),
  );
}
