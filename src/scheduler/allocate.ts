// Shares the room in the channels among the due jobs: by priority, then evenly among types.
import type { DueJob } from '../ledger/due.js';
import { decide, type Conditions } from './policy.js';
import type { Capacity } from './capacity.js';
import type { Usage } from './usage.js';

/** The first due jobs of one type, in the order in which they should start. */
export interface Line {
  usage: Usage;
  capacities: Capacity[];
  jobs: DueJob[];
  /** The type has so few lanes with due jobs that all of them are here. */
  allLanes: boolean;
}

export interface Allocation {
  job: DueJob;
  usage: Usage;
  capacity: Capacity;
  ahead: boolean;
}

/** Counts what it allocates in the lines' usage and capacities. `noteWait` hears of each known end of a wait. */
export function allocate(
  lines: Line[],
  conditions: Conditions,
  noteWait: (until: Date) => void,
): Allocation[] {
  const allocations: Allocation[] = [];
  const cursors = lines.map((line) => ({ line, next: 0 }));
  // For each channel, the highest priority that it had to turn away.
  const turnedAway = new Map<Capacity, number>();

  for (let turn = nextTurn(cursors); turn; turn = nextTurn(cursors)) {
    const { job, line } = turn;
    const { usage } = line;
    const capacities = line.capacities.filter((it) => it.takes(usage.type, job));
    const wait = decide(
      { type: usage.type, lane: job.lane, forced: job.forced },
      usage,
      conditions,
    );
    if (wait) {
      if (wait.until) noteWait(wait.until);
      continue;
    }
    // A type or key with nothing under way gets the next free slot, however full the queue is.
    const newType = usage.inFlight === 0 || job.forced;
    const newcomer = newType || (line.allLanes && usage.inFlightIn(job.lane) === 0);
    const admits = (capacity: Capacity) =>
      capacity.space(job.priority) > 0 ||
      (newcomer &&
        job.priority >= (turnedAway.get(capacity) ?? -Infinity) &&
        (usage.inFlight === 0 || capacity.queued() < capacity.ceiling));
    const capacity = capacities.filter(admits).sort((a, b) => b.idleSlots - a.idleSlots)[0];
    if (!capacity) {
      for (const full of capacities)
        turnedAway.set(full, Math.max(job.priority, turnedAway.get(full) ?? -Infinity));
      continue;
    }
    allocations.push({ job, usage, capacity, ahead: capacity.jump(newcomer) });
    usage.take(job.lane, job.id);
    capacity.add(job.priority);
  }
  return allocations;
}

function nextTurn(
  cursors: { line: Line; next: number }[],
): { job: DueJob; line: Line } | undefined {
  let best: { cursor: { line: Line; next: number }; job: DueJob } | undefined;
  for (const cursor of cursors) {
    const job = cursor.line.jobs[cursor.next];
    if (!job) continue;
    const lead = best
      ? job.priority - best.job.priority ||
        best.cursor.line.usage.inFlight - cursor.line.usage.inFlight
      : 1;
    if (lead > 0) best = { cursor, job };
  }
  if (!best) return undefined;
  best.cursor.next += 1;
  return { job: best.job, line: best.cursor.line };
}
