// The queues, each with its runs over the last hour or day.
import type { Sql } from '../../db/sql.js';
import { hasLeader } from '../../ledger/processes.js';
import { databaseTime } from '../../ledger/read.js';
import { readThroughput } from '../../ledger/tally.js';
import { readQueues, type QueueLoad } from './queues.js';

const RANGES = {
  hour: { steps: 60, stepMs: 60_000 },
  day: { steps: 96, stepMs: 900_000 },
};

export interface Activity {
  now: Date;
  /** When the first step begins. The last is the one under way. */
  from: Date;
  stepSeconds: number;
  hasScheduler: boolean;
  trouble: string | null;
  queues: (QueueLoad & { runs: { completed: number[]; failed: number[] } })[];
}

export async function readActivity(sql: Sql, range: keyof typeof RANGES): Promise<Activity> {
  const { steps, stepMs } = RANGES[range];
  const now = await databaseTime(sql);
  const from = (Math.floor(now.getTime() / stepMs) - steps + 1) * stepMs;
  const [{ snapshot, queues }, throughput, hasScheduler] = await Promise.all([
    readQueues(sql),
    readThroughput(sql, new Date(from), stepMs),
    hasLeader(sql),
  ]);
  const runsOf = (queue: string | null) => {
    const own = new Map(throughput.filter((it) => it.queue === queue).map((it) => [it.at, it]));
    const series = Array.from({ length: steps }, (_, step) => own.get(from + step * stepMs));
    return {
      completed: series.map((it) => it?.completed ?? 0),
      failed: series.map((it) => it?.failed ?? 0),
    };
  };
  return {
    now,
    from: new Date(from),
    stepSeconds: stepMs / 1000,
    hasScheduler,
    trouble: snapshot.trouble,
    queues: queues.map((queue) => ({ ...queue, runs: runsOf(queue.name) })),
  };
}
