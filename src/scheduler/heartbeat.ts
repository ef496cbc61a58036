// The thread that sends a process's heartbeats, so that a busy handler is not mistaken for death.
import { setTimeout } from 'node:timers/promises';
import { workerData } from 'node:worker_threads';
import { HEARTBEAT_MS } from '../core/timings.js';
import { hurryDriver } from '../db/driver.js';
import { createPool } from '../db/pool.js';
import type { Connection } from '../db/sql.js';
import { recordHeartbeat } from '../ledger/processes.js';

export interface HeartbeatData {
  connection: Connection;
  /** Shared memory that holds the process's id, or 0 while it has no session. */
  processId: Int32Array;
}

async function beat({ connection, processId }: HeartbeatData): Promise<never> {
  // Most commands are over before the first beat, and never pay for loading the driver again.
  await setTimeout(HEARTBEAT_MS);
  // The globals of this thread are its own.
  hurryDriver();
  const pool = createPool(connection, { max: 1, query_timeout: HEARTBEAT_MS });
  for (;;) {
    const id = Atomics.load(processId, 0);
    // The main thread notices and reports an outage by its own session.
    if (id !== 0) await recordHeartbeat(pool, id).catch(() => undefined);
    await setTimeout(HEARTBEAT_MS);
  }
}

void beat(workerData as HeartbeatData);
