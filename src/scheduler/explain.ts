// Answers "why has this job not started?" with the same policy that the scheduler goes by.
import type { Sql } from '../db/sql.js';
import { findCompleting } from '../ledger/complete-in.js';
import { OUTAGE } from '../ledger/ending.js';
import { readObstacles, type Obstacles } from '../ledger/obstacles.js';
import { rateStartsIn } from '../ledger/rates.js';
import type { Standing } from '../ledger/read.js';
import { findUnended } from '../ledger/reap.js';
import { readSnapshot } from '../ledger/snapshot.js';
import { conditionsOf, decide, type WaitingFor } from './policy.js';
import { Usage } from './usage.js';

/** A younger run is not looked into, which spares a query for each look at a short job. */
const UNENDED_FROM_MS = 2000;

/** The reason of each job that has not started, by id. */
export async function explain(sql: Sql, jobs: Standing[]): Promise<Map<string, WaitingFor>> {
  const reasons = await explainUnended(sql, jobs);
  const unstarted = jobs.filter((job) => job.state === 'waiting' || job.state === 'queued');
  if (unstarted.length === 0) return reasons;
  const snapshot = await readSnapshot(sql);
  const conditions = conditionsOf(snapshot);
  // A queued job has its place under the limits already, even if it got it a moment ago.
  const placed = new Set(
    snapshot.inFlight.flatMap((it) => (it.state === 'stopped' ? [] : it.firstId)),
  );

  for (const type of new Set(unstarted.map((job) => job.type))) {
    const spec = snapshot.types.find((it) => it.type === type)?.spec;
    const ofType = unstarted.filter((job) => job.type === type);
    const [usage, unlimited] = spec
      ? [new Usage(type, spec, snapshot.inFlight), new Usage(type, spec)]
      : [];
    await usage?.readRateStarts(
      rateStartsIn(sql),
      ofType.map((job) => job.lane),
    );
    for (const job of ofType) {
      const reason = decide(
        job,
        job.state === 'queued' || placed.has(job.id) ? unlimited : usage,
        conditions,
      );
      if (reason) reasons.set(job.id, reason);
    }
  }

  // No worker can join a database that is read-only, so that is the better reason for `no-worker` too.
  const ready = unstarted.filter(
    (job) => (reasons.get(job.id)?.reason ?? 'no-worker') === 'no-worker',
  );
  if (ready.length === 0) return reasons;
  const obstacles = await readObstacles(
    sql,
    ready.map((job) => job.id),
  );
  for (const job of ready)
    if (obstacles.readOnly || !reasons.has(job.id))
      reasons.set(job.id, { reason: 'backlog', ...obstacleTo(job, obstacles, snapshot.trouble) });
  return reasons;
}

/** A job whose run is over stays `running` while that run's own transaction has locked it. */
async function explainUnended(sql: Sql, jobs: Standing[]): Promise<Map<string, WaitingFor>> {
  const isOld = ({ startedAt }: Standing) => Date.now() - Number(startedAt) > UNENDED_FROM_MS;
  const running = jobs.filter((job) => job.state === 'running' && isOld(job)).map((job) => job.id);
  const reasons = new Map<string, WaitingFor>();
  if (running.length === 0) return reasons;
  for (const [id, pid] of await findCompleting(sql, await findUnended(sql, running))) {
    const message = `its run is over, but the transaction in which it called completeIn is still open; it goes on when that ends, which SELECT pg_terminate_backend(${pid}) forces`;
    reasons.set(id, { reason: 'backlog', cause: 'transaction', message });
  }
  return reasons;
}

function obstacleTo(
  { id, error }: Standing,
  { readOnly, hasLeader, locked }: Obstacles,
  trouble: string | null,
): Pick<WaitingFor, 'cause' | 'message'> {
  const but = (cause: WaitingFor['cause'], text: string) => ({
    cause,
    message: `it is due, but ${text}`,
  });
  if (readOnly) return but('read-only', 'the database is read-only, so no job can start');
  if (trouble !== null) return but('delivery', `the scheduler ${trouble}`);
  if (!hasLeader)
    return but('no-scheduler', 'no process is leading the schedulers, so no job is released');
  if (locked.has(id))
    return but(
      'transaction',
      'an open transaction has locked it, which adding a duplicate does; it starts when that transaction ends',
    );
  if (error?.name === OUTAGE)
    return but('database', `its last run found the database unavailable: ${error.message}`);
  return { message: 'it is due, and waits for a free worker slot' };
}
