// Lets a command start a job in its own process once the job's limits allow it. It takes the leader's
// lock and asks the leader's policy, so it works with or without a cluster.
import { pause } from '../core/clock.js';
import { NightshiftError } from '../core/errors.js';
import { MESSAGE_OVERDUE_MS } from '../core/timings.js';
import type { Sql } from '../db/sql.js';
import type { Spec } from '../definitions/spec.js';
import { insertJobs } from '../ledger/add-store.js';
import { claimJobs, type Claim, type Claimant } from '../ledger/claim.js';
import type { NewJob } from '../ledger/new-job.js';
import { hasLeader } from '../ledger/processes.js';
import { rateStartsIn } from '../ledger/rates.js';
import { disconnectFrozen, reapDead } from '../ledger/reap.js';
import { handBack, readQueued, releaseJobs } from '../ledger/release.js';
import { readSnapshot } from '../ledger/snapshot.js';
import type { Member } from './leader.js';
import { TAKE_DECISION_LOCK } from './pass.js';
import { conditionsOf, decideAlone, type WaitingFor } from './policy.js';

const RETRY_MS = 200;

export async function admitWhenAllowed(
  { db, presence }: Pick<Member, 'db' | 'presence'>,
  job: NewJob,
  spec: Spec,
  { signal, onWait }: { signal?: AbortSignal; onWait?: (waitingFor: WaitingFor) => void },
): Promise<Claim> {
  for (let told = ''; !signal?.aborted; await pause(RETRY_MS, signal)) {
    const by = {
      processId: await presence.id(),
      name: presence.name,
      types: [job.type],
      ignorePause: true,
    };
    const answer = await db.briefTransaction((tx) => admit(tx, job, spec, by));
    if ('token' in answer) return answer;
    if (answer.message !== told) onWait?.(answer);
    told = answer.message;
    if (!(await hasLeader(db))) await db.briefTransaction(freeAbandonedPlaces);
  }
  throw new NightshiftError('interrupted before the job could start');
}

/** The person who typed the command chose the time, so neither a window nor a pause applies. */
async function admit(tx: Sql, job: NewJob, spec: Spec, by: Claimant): Promise<Claim | WaitingFor> {
  await tx.query(TAKE_DECISION_LOCK);
  const snapshot = await readSnapshot(tx);
  const conditions = {
    ...conditionsOf(snapshot),
    paused: new Set<string>(),
    served: new Set([job.type]),
  };
  const subject = { type: job.type, lane: job.lane, forced: true };
  const wait = await decideAlone(subject, spec, conditions, rateStartsIn(tx), snapshot.inFlight);
  if (wait) return wait;
  const ids = await insertJobs(tx, [job]);
  await releaseJobs(
    tx,
    ids.map((id) => ({ id, channel: '' })),
  );
  const [claim] = await claimJobs(tx, ids, by);
  if (!claim) throw new Error('a job that was added in this transaction could not be claimed');
  return claim;
}

// With no leader there is no worker either, so nobody else will take back what dead ones have left.
async function freeAbandonedPlaces(tx: Sql): Promise<void> {
  await disconnectFrozen(tx);
  await reapDead(tx);
  const queued = await readQueued(tx, MESSAGE_OVERDUE_MS);
  await handBack(
    tx,
    queued.map((job) => job.id),
  );
}
