// The timings that depend on each other. Change one only together with those that its comment names.

/** A process records a heartbeat this often. */
export const HEARTBEAT_MS = 5000;

/**
 * A process gives up its session after this long without an answer, and stops its runs. That must
 * happen before FROZEN_AFTER_MS, when its jobs are given to other workers.
 */
export const SESSION_SILENCE_MS = 20_000;

/** A process that has missed six heartbeats is treated as dead. */
export const FROZEN_AFTER_MS = 6 * HEARTBEAT_MS;

/** A process that has lost its session tries to reconnect this often. */
export const RECONNECT_MS = 250;

/** After a restart of the database nobody is declared dead for this long, which is many times RECONNECT_MS. */
export const RESTART_GRACE_MS = 3000;

/** The leader looks for dead processes and lost messages this often. */
export const UPKEEP_MS = 1000;

/** PostgreSQL ends the session of a leader that is silent for this long, which is many times UPKEEP_MS. */
export const LEADER_SILENCE_MS = 10_000;

/** The leader is silent while it waits for BullMQ, so this must stay well under LEADER_SILENCE_MS. */
export const DELIVERY_TIMEOUT_MS = 4000;

/** A worker gives a job back when it has found no slot for it in this time. */
export const SLOT_WAIT_MS = 250;

/** A job that is queued for this long and is in no message has been lost. It must exceed SLOT_WAIT_MS. */
export const MESSAGE_OVERDUE_MS = 1000;

/** An isolated handler gets this long to heed its signal before its process is killed. */
export const KILL_CHILD_AFTER_MS = 500;

/** A worker that stops waits this long for its last writes, which covers KILL_CHILD_AFTER_MS. */
export const LAST_WRITES_MS = 1500;
