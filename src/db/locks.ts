// The classes of advisory lock that Nightshift takes, in one place so that no two collide.

// The high bytes spell "ns", which keeps clear of the small numbers that apps sharing a database use.
const BASE = 0x6e730000;

/** The first key of `pg_advisory_lock(class, id)`. */
export const LOCK = {
  migration: BASE + 1,
  /** Held by a process's session for as long as it lives; the id is the process's. */
  process: BASE + 2,
  leader: BASE + 3,
  /** Held while deciding what may start, so that limits are counted by one party at a time. */
  decision: BASE + 4,
  /** Held while a process joins and publishes its definitions. */
  membership: BASE + 5,
  jobType: BASE + 6,
  twin: BASE + 7,
  /** Marks a handler's own transaction in which it has called `completeIn`; the id is the job's. */
  completion: BASE + 8,
  /** Shared by those who write metadata, and held alone while a key is being indexed. */
  metadataKeys: BASE + 16,
} as const;
