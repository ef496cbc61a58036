// Tells whether a worker has run out of work, for `--until-idle`.
import type { DeclinedGroup } from '../ledger/declined.js';
import type { Snapshot } from '../ledger/snapshot.js';
import { fateOf } from '../scheduler/deploys.js';
import { ANY_LANE, conditionsOf, decide } from '../scheduler/policy.js';
import { Usage } from '../scheduler/usage.js';

/** True when no job of these types is running, or due and held back only by a limit or by its turn. */
export function isIdle(snapshot: Snapshot, types: string[]): boolean {
  if (snapshot.inFlight.some((it) => it.state !== 'stopped' && types.includes(it.type)))
    return false;
  const conditions = conditionsOf(snapshot);
  const isComing = ({ type, declined }: DeclinedGroup) =>
    types.includes(type) && fateOf(type, declined, conditions).kind !== 'wait';
  if (snapshot.declined.some(isComing)) return false;
  return snapshot.types
    .filter((it) => types.includes(it.type))
    .every(({ type, spec, duePriority, nextDueAt, hasForced, needsNextRun }) => {
      if (needsNextRun) return false;
      if (duePriority === null && (nextDueAt ?? Infinity) > snapshot.now.getTime()) return true;
      const reason = decide(
        { type, lane: ANY_LANE, forced: hasForced },
        new Usage(type, spec),
        conditions,
      )?.reason;
      return reason === 'paused' || reason === 'window';
    });
}
