// The state of the whole cluster at a glance.
import { readSetting } from '../db/settings.js';
import type { Sql } from '../db/sql.js';
import { countByQueue } from '../ledger/depth.js';
import { countsOf, type JobState } from '../ledger/job.js';
import { listProcesses } from '../ledger/processes.js';
import { readPaused } from '../ledger/queues.js';
import { listCurrentRuns } from '../ledger/schedule-history.js';
import { maintenanceWindow } from '../ledger/settings.js';
import type { JobInfo } from './client.js';
import { describeJobs } from './describe.js';

export interface Overview {
  counts: Record<JobState, number>;
  /** A null name stands for the jobs of types that no worker has published. */
  queues: {
    name: string | null;
    paused: boolean;
    counts: Record<JobState, number>;
    oldestDueAt: Date | null;
  }[];
  processes: {
    name: string;
    role: string;
    version: string;
    leader: boolean;
    delivery: string | null;
    slots: number;
    queues: string[];
    startedAt: Date;
  }[];
  /** The current run of each schedule, up to a limit, the next one first. */
  schedules: JobInfo[];
  maintenanceWindow: string;
}

export async function readOverview(sql: Sql, maxSchedules: number): Promise<Overview> {
  const [groups, paused, processes, schedules, window] = await Promise.all([
    countByQueue(sql),
    readPaused(sql),
    listProcesses(sql),
    listCurrentRuns(sql, maxSchedules).then((ids) => describeJobs(sql, ids)),
    readSetting(sql, maintenanceWindow),
  ]);
  return {
    counts: countsOf(groups),
    queues: [...new Set([...groups.map((it) => it.queue), ...paused])].map((name) => {
      const own = groups.filter((it) => it.queue === name);
      const [oldestDueAt = null] = own
        .flatMap((it) => it.oldestDueAt ?? [])
        .sort((a, b) => a.getTime() - b.getTime());
      return {
        name,
        paused: name !== null && paused.includes(name),
        counts: countsOf(own),
        oldestDueAt,
      };
    }),
    processes: processes.map(
      ({ name, role, version, leader, delivery, slots, channels, startedAt }) => ({
        name,
        role,
        version,
        leader,
        delivery,
        slots,
        startedAt,
        queues: channels.map((channel) => channel.queue),
      }),
    ),
    schedules,
    maintenanceWindow: maintenanceWindow.format(window),
  };
}
