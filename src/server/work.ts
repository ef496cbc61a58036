// What a worker is to take on, and the defaults that the program and `createWorker` share.

export interface Work {
  concurrency?: number;
  /** All queues unless given. */
  queues?: string[];
}

export const DEFAULT_CONCURRENCY = 10;
export const MAX_CONCURRENCY = 10_000;
/** A little under the 30 s after which Kubernetes and most hosts kill a process. */
export const DEFAULT_GRACE_MS = 25_000;
