// The one rule for when a job may start, and if it may not, why and until when. It is pure.
import { formatDuration } from '../definitions/duration.js';
import type { Spec } from '../definitions/spec.js';
import { formatWindow, openingAt, parseWindow } from '../definitions/window.js';
import { OUTAGE } from '../ledger/ending.js';
import type { JobError } from '../ledger/job.js';
import type { RateSource } from '../ledger/rates.js';
import type { InFlight, Snapshot } from '../ledger/snapshot.js';
import { deploymentOf, fateOf, type Deployment } from './deploys.js';
import { Usage, type Limit } from './usage.js';

export const REASONS = [
  'time',
  'retry',
  'window',
  'parallel',
  'limit',
  'rate',
  'paused',
  'no-worker',
  'backlog',
] as const;

export const CAUSES = [
  'no-scheduler',
  'delivery',
  'read-only',
  'transaction',
  'database',
  'schema',
  'version',
  'secret',
] as const;

export interface WaitingFor {
  reason: (typeof REASONS)[number];
  /** Set when the machinery or a deploy is in the way, and not a busy worker or the job's own failure. */
  cause?: (typeof CAUSES)[number];
  message: string;
  until?: Date;
  /** The id of a job that holds the place which this one needs. */
  blockedBy?: string;
}

/** The state of the cluster at one instant. */
export interface Conditions extends Deployment {
  /** Null when no maintenance window is set. */
  window: { text: string; opens: Date; closes: Date } | null;
  paused: ReadonlySet<string>;
  /** The types that a live worker has a handler for. */
  served: ReadonlySet<string>;
}

export interface Subject {
  type: string;
  lane: string;
  /** Left out for a job that is known to be due. */
  runAt?: Date;
  forced?: boolean;
  recurs?: boolean;
  attempt?: number;
  error?: JobError | null;
  declined?: string | null;
}

/** A lane that no job is in: asking about it shows what blocks a type as a whole. */
export const ANY_LANE = '|?|?|?';

export function conditionsOf(
  snapshot: Pick<Snapshot, 'now' | 'window' | 'paused' | 'workers' | 'types' | 'declined'>,
): Conditions {
  const { now, window: setting, paused, workers } = snapshot;
  const window = parseWindow(setting);
  return {
    ...deploymentOf(snapshot),
    window: window && { text: formatWindow(window), ...openingAt(window, now) },
    paused: new Set(paused),
    served: new Set(
      workers.flatMap((worker) => worker.channels.flatMap((channel) => channel.types)),
    ),
  };
}

/** Null means: release it. `usage` is undefined for a type that no worker has ever published. */
export function decide(
  job: Subject,
  usage: Usage | undefined,
  conditions: Conditions,
): WaitingFor | null {
  const { now, window, paused, served } = conditions;
  // A schedule that the running workers have dropped should not look healthy until its next tick.
  if (job.recurs && served.size > 0 && !served.has(job.type)) return noWorker(job.type, usage);
  if (job.runAt && job.runAt > now) return notYet(job.runAt, job);
  if (!usage) return noWorker(job.type, usage);

  const { spec } = usage;
  if (paused.has(spec.queue)) {
    return {
      reason: 'paused',
      message: `queue "${spec.queue}" is paused; resume it with queues:resume ${spec.queue}`,
    };
  }
  if (window && obeysWindow(job, spec) && window.opens > now) {
    const message = `it is time-insensitive, and the maintenance window (${window.text}) opens at ${window.opens.toISOString()}`;
    return { reason: 'window', message, until: window.opens };
  }
  if (!served.has(job.type)) return noWorker(job.type, usage);
  const fate = job.declined ? fateOf(job.type, job.declined, conditions) : undefined;
  if (fate?.kind === 'wait')
    return {
      reason: 'no-worker',
      cause: fate.cause,
      message: fate.message,
      ...(fate.until && { until: fate.until }),
    };
  const limit = usage.tightest(job.lane);
  return limit?.room === 0 ? limited(limit, usage, now) : null;
}

/** `decide` for a single job, which reads the usage of its type first. */
export async function decideAlone(
  job: Subject,
  spec: Spec | undefined,
  conditions: Conditions,
  rates: RateSource,
  inFlight: InFlight[] = [],
): Promise<WaitingFor | null> {
  const usage = spec && new Usage(job.type, spec, inFlight);
  await usage?.readRateStarts(rates, [job.lane]);
  return decide(job, usage, conditions);
}

export function obeysWindow(job: { forced?: boolean }, spec: Spec): boolean {
  return spec.timeSensitivity === 'insensitive' && !job.forced;
}

function notYet(until: Date, { attempt = 0, error }: Subject): WaitingFor {
  const time = until.toISOString();
  if (error?.name === OUTAGE) {
    const message = `the database was unavailable, which spent no attempt, and it runs again at ${time}: ${error.message}`;
    return { reason: 'retry', cause: 'database', message, until };
  }
  if (!error || attempt === 0)
    return { reason: 'time', message: `it is not due until ${time}`, until };
  return {
    reason: 'retry',
    message: `attempt ${attempt} failed, and the next is due at ${time}`,
    until,
  };
}

function noWorker(type: string, usage: Usage | undefined): WaitingFor {
  const message = usage
    ? `no running worker handles ${type}; start one that loads its app and serves queue "${usage.spec.queue}"`
    : `no worker has ever registered ${type}; check the name, or start a worker with its app`;
  return { reason: 'no-worker', message };
}

function limited(
  { kind, blockedBy, easesAt }: Limit,
  { type, spec }: Usage,
  now: Date,
): WaitingFor {
  const each = (by: string | undefined) => (by === undefined ? '' : ` for each "${by}"`);
  const holder = `job ${blockedBy ?? ''}`;
  if (kind === 'parallel')
    return {
      reason: 'parallel',
      message: `${type} allows no parallel runs, and ${holder} has its turn`,
      blockedBy,
    };
  if (kind === 'schedule')
    return {
      reason: 'parallel',
      message: `another run of its schedule, ${holder}, has not ended`,
      blockedBy,
    };
  if (kind === 'concurrency') {
    const { limit = 0, by } = spec.concurrency ?? {};
    return {
      reason: 'limit',
      message: `${type} is at its limit of ${limit} at a time${each(by)}; ${holder} holds a place`,
      blockedBy,
    };
  }
  const { limit = 0, perMs = 0, by } = spec.rateLimit ?? {};
  const message = `${type} is at its rate limit of ${limit} in ${formatDuration(perMs)}${each(by)}`;
  return { reason: 'rate', message, until: easesAt ?? new Date(now.getTime() + perMs) };
}
