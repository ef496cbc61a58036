// How far behind each type and each queue is.
import type { Sql } from '../../db/sql.js';
import { parseWindow } from '../../definitions/window.js';
import { readDepth } from '../../ledger/depth.js';
import { readSnapshot, type Snapshot } from '../../ledger/snapshot.js';
import { conditionsOf } from '../../scheduler/policy.js';
import { lateness } from './lateness.js';

export interface Load {
  /** Could start now but for pauses, limits and workers. */
  due: number;
  /** Waiting for their time, their next attempt or the maintenance window. */
  later: number;
  running: number;
  failed: number;
  oldestDueSeconds: number | null;
}

interface TypeLoad extends Load {
  type: string;
  /** Null for a type that no worker has published. */
  queue: string | null;
  /** A running worker has its handler. */
  served: boolean;
}

export interface QueueLoad extends Load {
  name: string | null;
  paused: boolean;
  workers: number;
  types: TypeLoad[];
}

/** Every queue that a definition names, that is paused or that has jobs. */
export async function readQueues(sql: Sql): Promise<{ snapshot: Snapshot; queues: QueueLoad[] }> {
  const depths = new Map((await readDepth(sql)).map((it) => [it.type, it]));
  const snapshot = await readSnapshot(sql);
  const specs = new Map(snapshot.types.map((it) => [it.type, it.spec]));
  const { served } = conditionsOf(snapshot);
  const window = parseWindow(snapshot.window);

  const types = [...new Set([...specs.keys(), ...depths.keys()])].map((type): TypeLoad => {
    const spec = specs.get(type);
    const { due = 0, later = 0, running = 0, failed = 0, oldestDueAt } = depths.get(type) ?? {};
    const late = oldestDueAt ? lateness(spec, window, oldestDueAt, snapshot.now) : null;
    return {
      type,
      queue: spec?.queue ?? null,
      served: served.has(type),
      running,
      failed,
      ...(late === null
        ? { due: 0, later: later + due, oldestDueSeconds: null }
        : { due, later, oldestDueSeconds: late / 1000 }),
    };
  });
  const names = [...new Set([...types.map((it) => it.queue), ...snapshot.paused])];
  const queues = names
    .sort((a, b) => (a === null ? 1 : b === null ? -1 : a.localeCompare(b)))
    .map((name): QueueLoad => {
      const own = types.filter((it) => it.queue === name);
      const workers = snapshot.workers.filter((it) =>
        it.channels.some(({ queue }) => queue === name),
      );
      const paused = name !== null && snapshot.paused.includes(name);
      return { name, paused, workers: workers.length, ...combined(own), types: own };
    });
  return { snapshot, queues };
}

function combined(loads: Load[]): Load {
  const sum = (field: Exclude<keyof Load, 'oldestDueSeconds'>) =>
    loads.reduce((total, it) => total + it[field], 0);
  const oldest = loads.reduce((most, it) => Math.max(most, it.oldestDueSeconds ?? -1), -1);
  return {
    due: sum('due'),
    later: sum('later'),
    running: sum('running'),
    failed: sum('failed'),
    oldestDueSeconds: oldest < 0 ? null : oldest,
  };
}
