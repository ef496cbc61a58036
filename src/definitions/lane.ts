// A lane holds the jobs of one type that share their keys under its limits, such as one customer's
// jobs under `concurrency: { by: 'customer' }`. They are blocked together, so the scheduler can pass
// over any number of them in one step.
import { hash } from 'node:crypto';
import type { SecretKey } from '../core/secret-key.js';
import type { Spec } from './spec.js';

export interface LaneKeys {
  concurrency: string;
  rate: string;
  schedule: string;
}

export type LaneSpec = Pick<Spec, 'kind' | 'concurrency' | 'rateLimit'>;

/** The arguments that are sensitive, and the key to hash them with. */
export interface LaneSecret {
  key: SecretKey;
  names: string[];
}

export function hasLanes({ kind, concurrency, rateLimit }: LaneSpec): boolean {
  return kind !== 'queued' || concurrency?.by !== undefined || rateLimit?.by !== undefined;
}

/** The same for jobs of one type with the same arguments. `json` has its keys sorted. */
export function twinKey(type: string, json: string): string {
  return hash('sha256', `${type}\n${json}`).slice(0, 32);
}

/**
 * The keys are those that the handler gets: from `parsed`, the arguments after their schema, where it has
 * them. For a job with sensitive arguments they are hashed with `secret`, so that none can be guessed.
 */
export function laneOf(
  spec: LaneSpec,
  twin: string,
  args: unknown,
  parsed = args,
  secret?: LaneSecret,
): string {
  if (!hasLanes(spec)) return '';
  const key = (by: string | undefined) => {
    if (by === undefined) return '';
    const from = Object(Object.hasOwn(Object(parsed) as object, by) ? parsed : args) as object;
    const value = sorted(Reflect.get(from, by) ?? null);
    const isSecret = secret !== undefined && value !== null && secret.names.includes(by);
    return digest(isSecret ? secret.key.hash(JSON.stringify(value)) : value, 16);
  };
  const schedule = spec.kind === 'queued' ? '' : twin.replaceAll('-', '').slice(0, 16);
  return `${lanePrefix(spec)}${key(spec.concurrency?.by)}|${key(spec.rateLimit?.by)}|${schedule}`;
}

/** The lane of a stored job by this definition, if that differs from the lane that its producer gave it. */
export function correctedLane(
  spec: LaneSpec,
  lane: string,
  read: () => { input: unknown; parsed: unknown; sensitive: string[] },
  key?: SecretKey,
): string | undefined {
  const isKeyed = (spec.concurrency?.by ?? spec.rateLimit?.by) !== undefined;
  if (!isKeyed || !isCurrentLane(spec, lane)) return undefined;
  try {
    const { input, parsed, sensitive } = read();
    const right = laneOf(
      spec,
      keysOf(spec, lane).schedule,
      input,
      parsed,
      key && { key, names: sensitive },
    );
    return right === lane ? undefined : right;
  } catch {
    // Its run fails on these arguments, and says why.
    return undefined;
  }
}

/** False for a job that was added under another version of its definition, or before there was one. */
export function isCurrentLane(spec: LaneSpec, lane: string): boolean {
  return !hasLanes(spec) || lane.startsWith(lanePrefix(spec));
}

/** Sorts after every lane that has the concurrency key of this one, and before all others. */
export function afterConcurrencyKey(lane: string): string {
  return `${lane.split('|', 2).join('|')}|~`;
}

const prefixes = new WeakMap<LaneSpec, string>();

function lanePrefix(spec: LaneSpec): string {
  const prefix = prefixes.get(spec) ?? makePrefix(spec);
  prefixes.set(spec, prefix);
  return prefix;
}

function makePrefix({ kind, concurrency, rateLimit }: LaneSpec): string {
  return `${digest([kind === 'queued', concurrency?.by, rateLimit?.by], 5)}|`;
}

export function keysOf(spec: LaneSpec, lane: string): LaneKeys {
  const [, concurrency = '', rate = '', schedule = ''] = lane.split('|');
  return {
    concurrency: spec.concurrency?.by === undefined ? '' : concurrency,
    rate: spec.rateLimit?.by === undefined ? '' : rate,
    schedule,
  };
}

function digest(value: unknown, length: number): string {
  return hash('sha256', JSON.stringify(value), 'base64url').slice(0, length);
}

// A schema's transform can give what JSON cannot hold, such as a bigint, or an instance such as a URL.
function sorted(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if ('toJSON' in value && typeof value.toJSON === 'function') return value;
  if (Array.isArray(value)) return value.map(sorted);
  const fields = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(fields.map(([key, field]) => [key, sorted(field)]));
}
