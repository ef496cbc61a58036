// The entry point `nightshift/worker`: a worker that runs inside an app's own process.
import { loadOwnApps } from './own-apps.js';
import { openWorker, type Worker } from './server/create-worker.js';
import type { WorkerOptions } from './server/worker-options.js';

export type { Logger } from './core/host-log.js';
export type { StopOptions, Worker } from './server/create-worker.js';
export type { WorkerOptions } from './server/worker-options.js';

/** Resolves once the worker takes jobs. Like every worker, it acts as the scheduler when it is elected. */
export function createWorker(options: WorkerOptions): Promise<Worker> {
  return openWorker(options, loadOwnApps);
}
