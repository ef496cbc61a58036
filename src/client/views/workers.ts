// The live processes, and what each is running.
import type { Sql } from '../../db/sql.js';
import { listProcesses, type Offer } from '../../ledger/processes.js';
import { readSnapshot } from '../../ledger/snapshot.js';

interface WorkerInfo {
  id: number;
  role: Offer['role'];
  host: string;
  pid: number;
  version: string;
  leader: boolean;
  /** A worker that takes no new jobs, and finishes those that it has. */
  stopping: boolean;
  delivery: string | null;
  slots: number;
  slotsInUse: number;
  queues: string[];
  types: { type: string; running: number }[];
  startedAt: Date;
  lastSeenAt: Date;
}

export interface Workers {
  now: Date;
  workers: WorkerInfo[];
  queues: { name: string; paused: boolean; workers: number }[];
}

export async function readWorkers(sql: Sql): Promise<Workers> {
  const [processes, snapshot] = await Promise.all([listProcesses(sql), readSnapshot(sql)]);
  const workers = processes.map((it): WorkerInfo => {
    const { id, role, name, version, leader, delivery, slots, channels, startedAt } = it;
    const running = new Map(Object.keys(it.handlers).map((type) => [type, 0]));
    for (const { type, jobs } of snapshot.inFlight.filter(({ processId }) => processId === id))
      running.set(type, (running.get(type) ?? 0) + jobs);
    const colon = name.lastIndexOf(':');
    return {
      id,
      role,
      version,
      leader,
      delivery,
      slots,
      startedAt,
      lastSeenAt: it.heartbeatAt,
      host: name.slice(0, colon),
      pid: Number(name.slice(colon + 1)),
      stopping: role === 'worker' && channels.length === 0,
      slotsInUse: [...running.values()].reduce((sum, jobs) => sum + jobs, 0),
      queues: channels.map((channel) => channel.queue),
      types: [...running.keys()].sort().map((type) => ({ type, running: running.get(type) ?? 0 })),
    };
  });
  const names = new Set([...snapshot.types.map((it) => it.spec.queue), ...snapshot.paused]);
  const queues = [...names].sort().map((name) => ({
    name,
    paused: snapshot.paused.includes(name),
    workers: workers.filter((it) => it.queues.includes(name)).length,
  }));
  return { now: snapshot.now, workers, queues };
}
