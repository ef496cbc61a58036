// The thread that sends a process's heartbeats, so that a busy handler is not mistaken for death.
import { setTimeout } from 'node:timers/promises';
import { workerData } from 'node:worker_threads';
import { HEARTBEAT_MS } from '../core/timings.js';
import type { Connection } from '../db/sql.js';

export interface HeartbeatData {
  connection: Connection;
  /** Shared memory that holds the process's id, or 0 while it has no session. */
  processId: Int32Array;
}

const { connection, processId } = workerData as HeartbeatData;

// Most commands are over before the first beat, and never pay for loading the driver again.
await setTimeout(HEARTBEAT_MS);
const [{ driver }, { recordHeartbeat }] = await Promise.all([
  import('../db/driver.js'),
  import('../ledger/processes.js'),
]);
const pool = new (driver().Pool)({ ...connection, max: 1, query_timeout: HEARTBEAT_MS }).on(
  'error',
  () => undefined,
);

for (;;) {
  const id = Atomics.load(processId, 0);
  // The main thread notices and reports an outage by its own session.
  if (id !== 0) await recordHeartbeat(pool, id).catch(() => undefined);
  await setTimeout(HEARTBEAT_MS);
}
