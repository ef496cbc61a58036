// A definition as plain data: what workers publish, and all that the scheduler knows of a job type.
import type { Rule } from './rule.js';

export interface Spec {
  /** `custom` is a `Job` with a rule of its own, which only its workers can evaluate. */
  kind: 'queued' | 'timed' | 'custom';
  queue: string;
  priority: number;
  attempts: number;
  backoffMs: number;
  timeoutMs: number;
  timeSensitivity: 'sensitive' | 'insensitive';
  allowParallelRuns: boolean;
  concurrency: { limit: number; by?: string } | null;
  rateLimit: { limit: number; perMs: number; by?: string } | null;
  isolation: 'none' | 'process';
  rule: Rule | null;
  // The rest are left out where they have their defaults.
  version?: number;
  sensitive?: string[];
  /** For a definition with aliases: its own type, and then those. They share its limits. */
  names?: string[];
  merge?: false;
  /** Null keeps keys for ever. */
  keepKeysMs?: number | null;
  /** Set for the job that runs an app's `onFailed` for this other type. */
  onFailed?: { type: string; app: string };
}

const MAX_BACKOFF_MS = 3_600_000;

/**
 * The delay after the given number of failed attempts: doubling up to an hour, or up to the first
 * delay if that is longer. `jitter`, from 0 to 1, adds up to a quarter.
 */
export function retryDelay(
  { backoffMs }: Pick<Spec, 'backoffMs'>,
  failures: number,
  jitter: number,
): number {
  const doubled = backoffMs * 2 ** Math.min(failures - 1, 40);
  return Math.round(Math.min(doubled, Math.max(MAX_BACKOFF_MS, backoffMs)) * (1 + jitter / 4));
}

export const MAX_PRIORITY = 500_000;

export const KEEP_KEYS_MS = 30 * 86_400_000;

/** The schema id of a definition that has no schema. */
export const ANY_SCHEMA = 'any';
/** Before the schema id of a job that was added by name. Its caller may have meant another schema or version. */
export const GUESSED = '~';
