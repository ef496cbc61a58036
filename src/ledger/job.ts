// A job as the ledger reports it.
import { InvalidInputError, quote } from '../core/errors.js';
import type { Meta } from '../core/inherited-meta.js';
import { suggest } from '../core/nearest.js';
import type { Args } from '../definitions/arguments.js';

export const JOB_STATES = [
  'waiting',
  'queued',
  'running',
  'completed',
  'failed',
  'cancelled',
] as const;
export type JobState = (typeof JOB_STATES)[number];

export interface JobError {
  name: string;
  message: string;
  stack?: string;
}

export interface Progress {
  done: number;
  total?: number;
}

/** One line that a run logged. */
export interface LogLine {
  /** ISO 8601. */
  time: string;
  level: string;
  /** The message, and after it the line's other fields as JSON. */
  text: string;
}

/** The ways in which a run ends. */
export const OUTCOMES = [
  'completed',
  'failed',
  'timed-out',
  'cancelled',
  'snoozed',
  'interrupted',
  'died',
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Attempt {
  attempt: number;
  /** Host and process id. */
  worker: string;
  startedAt: Date;
  finishedAt: Date | null;
  outcome: 'running' | Outcome;
  /** For one that completed, what its handler threw after its transaction had committed. */
  error: JobError | null;
  /** The last lines that it wrote to `log`. */
  log: LogLine[];
}

export interface JobRecord {
  id: string;
  type: string;
  /** A sensitive one is the text `[sensitive]`. */
  args: Args;
  /** What its add gave, or else an empty object. */
  meta: Meta;
  key: string | null;
  state: JobState;
  priority: number;
  /** How many attempts have started. */
  attempt: number;
  createdAt: Date;
  runAt: Date;
  startedAt: Date | null;
  finishedAt: Date | null;
  progress: Progress | null;
  result: unknown;
  /** Why the last attempt failed; null once the job has completed. */
  error: JobError | null;
}

export function isJobId(id: string): boolean {
  return /^(0|[1-9]\d{0,17})$/.test(id);
}

export function hasEnded(state: JobState): boolean {
  return state === 'completed' || state === 'failed' || state === 'cancelled';
}

/** Adds up counts by state. A state with none counts as zero. */
export function countsOf(groups: { state: JobState; jobs: number }[]): Record<JobState, number> {
  const counts = { waiting: 0, queued: 0, running: 0, completed: 0, failed: 0, cancelled: 0 };
  for (const { state, jobs } of groups) counts[state] += jobs;
  return counts;
}

export function parseState(given: string): JobState {
  const state = JOB_STATES.find((known) => known === given);
  if (!state)
    throw new InvalidInputError(
      `${quote(given)} is not a job state; ${suggest(given, JOB_STATES)}`,
    );
  return state;
}
