// Turns a request to add a job into the row that the ledger stores, refusing bad arguments.
import type { z } from 'zod';
import { InvalidInputError, quote } from '../core/errors.js';
import { encodeArguments, parseArguments } from '../definitions/arguments.js';
import { isJob } from '../definitions/job.js';
import { laneOf, twinKey } from '../definitions/lane.js';
import { ANY_SCHEMA, GUESSED, KEEP_KEYS_MS, type Spec } from '../definitions/spec.js';
import { schemaIdOf } from '../definitions/schema-id.js';

/** What is known of a job type: all of it from a definition, or only its name. */
export interface JobType {
  type: string;
  spec?: Spec;
  schema?: z.ZodType;
  schemaId?: string | null;
  /** Those of a definition that only the caller has, at the other end of an HTTP request. */
  traits?: Traits;
}

/** What a job takes from the definition that it is added under. */
export interface Traits {
  schemaId: string | null;
  version: number | null;
  sensitive: string[];
  /** The other names of its type. */
  aliases: string[];
  keepKeysMs: number | null;
}

const knownTraits = new WeakMap<JobType, Traits>();

export function traitsOf(jobType: JobType): Traits {
  const known = jobType.traits ?? knownTraits.get(jobType);
  if (known) return known;
  const { type, spec, schemaId } = jobType;
  const traits = {
    schemaId: isJob(jobType) ? schemaIdOf(jobType) : schemaId ? GUESSED + schemaId : ANY_SCHEMA,
    version: spec ? (spec.version ?? 1) : null,
    sensitive: spec?.sensitive ?? [],
    aliases: spec?.names?.filter((name) => name !== type) ?? [],
    keepKeysMs: spec?.keepKeysMs === undefined ? KEEP_KEYS_MS : spec.keepKeysMs,
  };
  knownTraits.set(jobType, traits);
  return traits;
}

export interface NewJob {
  type: string;
  json: string;
  twinKey: string;
  /** The twin keys that its schedule can have from an earlier definition. */
  formerKeys: string[];
  lane: string;
  priority: number;
  /** Null means now. */
  runAt: Date | null;
  /** Set when a schedule's rule gave `runAt`, and not the caller. */
  plannedFrom: Date | null;
  recurs: boolean;
  ownRule: boolean;
  untyped: boolean;
  merge: boolean;
  /** The span that adds it. */
  traceParent: string | null;
  schemaId: string | null;
  version: number | null;
  /** Its sensitive arguments, once `sealing.ts` has taken them out of `json`. */
  sealed: string | null;
  /** JSON text. */
  meta: string | null;
  key: string | null;
  keepKeyMs: number | null;
  /** The other names of its type, under which its key is taken too. */
  aliases: string[];
}

export interface NewJobOptions {
  priority?: number;
  merge?: boolean;
  runAt?: Date;
  traceParent?: string;
  /** JSON text. */
  meta?: string | null;
  key?: string;
}

export function newJob(jobType: JobType, args: unknown, options: NewJobOptions = {}): NewJob {
  const { type, spec, schema } = jobType;
  const { schemaId, version, sensitive, aliases, keepKeysMs } = traitsOf(jobType);
  const json = encodeArguments(type, args, schema !== undefined);
  const parsed = parseArguments(type, schema, args, sensitive);
  const twin = twinKey(type, json);
  const recurs = spec !== undefined && spec.kind !== 'queued';
  return {
    type,
    json,
    twinKey: twin,
    formerKeys: recurs ? aliases.map((alias) => twinKey(alias, json)) : [],
    lane: spec ? laneOf(spec, twin, args, parsed) : '',
    priority: options.priority ?? spec?.priority ?? 0,
    runAt: options.runAt ?? null,
    plannedFrom: null,
    recurs,
    ownRule: spec?.kind === 'custom',
    untyped: spec === undefined,
    // There is one schedule for each set of arguments, whatever the caller asks.
    merge: recurs || (options.key === undefined && (options.merge ?? spec?.merge ?? true)),
    traceParent: options.traceParent ?? null,
    schemaId,
    version,
    sealed: null,
    meta: options.meta ?? null,
    key: options.key ?? null,
    keepKeyMs: keepKeysMs,
    aliases,
  };
}

/** A date that PostgreSQL and JSON both take as it is. */
export function checkDate(subject: string, date: unknown): Date {
  const isDate = Object.prototype.toString.call(date) === '[object Date]';
  const year = isDate ? (date as Date).getUTCFullYear() : NaN;
  if (year >= 1 && year <= 9999) return date as Date;
  throw new InvalidInputError(
    `${subject} must be a valid Date before the year 10000, got ${quote(date)}`,
  );
}
