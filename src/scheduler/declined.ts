// The leader's part in a deploy: it keeps declined jobs out of the line until a worker has room for them.
import { UPKEEP_MS } from '../core/timings.js';
import type { Sql } from '../db/sql.js';
import { offerAgain, recordFirstSight, setAside, waive } from '../ledger/declined.js';
import type { DueJob } from '../ledger/due.js';
import type { Snapshot } from '../ledger/snapshot.js';
import type { Line } from './allocate.js';
import type { Capacities, Capacity } from './capacity.js';
import { deploymentOf, fateOf } from './deploys.js';

interface Review {
  sql: Sql;
  capacities: Capacities;
  isSettled: boolean;
  /** Asks for another pass at this time, in epoch milliseconds. */
  passAt: (time: number) => void;
}

const SOON_MS = 50;

/** Gives whether it has made any of them due. */
export async function reviewDeclined(
  snapshot: Snapshot,
  { sql, capacities, isSettled, passAt }: Review,
): Promise<boolean> {
  const now = snapshot.now.getTime();
  let changed = false;
  for (const group of snapshot.declined) {
    const { type, declined, firstSeenAt } = group;
    const fate = fateOf(type, declined, deploymentOf(snapshot));
    const room = roomFor(type, group, capacities.serving(type));
    if (firstSeenAt === null) await recordFirstSight(sql, group);
    if (fate.kind === 'wait')
      passAt(firstSeenAt === null ? now + SOON_MS : Number(fate.until ?? Infinity));
    else if (fate.kind === 'waive' && !isSettled) passAt(now + UPKEEP_MS);
    else if (fate.kind === 'waive' || room > 0) {
      await (fate.kind === 'waive' ? waive(sql, group, fate.what) : offerAgain(sql, group, room));
      passAt(now + SOON_MS);
      changed = true;
    }
  }
  return changed;
}

/** Takes the declined jobs whose workers have gone or are full out of a line. Gives whether there were any. */
export async function setUnwantedAside(sql: Sql, line: Line): Promise<boolean> {
  const isUnwanted = (job: DueJob) =>
    job.declined !== null && roomFor(line.usage.type, job, line.capacities) === 0;
  const ids = line.jobs.filter(isUnwanted).map((job) => job.id);
  if (ids.length === 0) return false;
  await setAside(sql, ids);
  line.jobs = line.jobs.filter((job) => !isUnwanted(job));
  return true;
}

function roomFor(
  type: string,
  job: Pick<DueJob, 'declined' | 'priority'>,
  capacities: Capacity[],
): number {
  return capacities.reduce(
    (sum, it) => sum + (it.takes(type, job) ? it.space(job.priority) : 0),
    0,
  );
}
