// Turns a request to add a job into the row that the ledger stores, refusing bad arguments.
import type { z } from 'zod';
import { InvalidInputError, quote } from '../core/errors.js';
import { encodeArguments, parseArguments } from '../definitions/arguments.js';
import { laneOf, twinKey } from '../definitions/lane.js';
import type { Spec } from '../definitions/spec.js';

/** What is known of a job type: all of it from a definition, or only its name. */
export interface JobType {
  type: string;
  spec?: Spec;
  schema?: z.ZodType;
}

export interface NewJob {
  type: string;
  json: string;
  twinKey: string;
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
}

export function newJob(
  { type, spec, schema }: JobType,
  args: unknown,
  options: { priority?: number; merge?: boolean; runAt?: Date; traceParent?: string } = {},
): NewJob {
  const json = encodeArguments(type, args, schema !== undefined);
  const parsed = parseArguments(type, schema, args);
  const twin = twinKey(type, json);
  const recurs = spec !== undefined && spec.kind !== 'queued';
  return {
    type,
    json,
    twinKey: twin,
    lane: spec ? laneOf(spec, twin, args, parsed) : '',
    priority: options.priority ?? spec?.priority ?? 0,
    runAt: options.runAt ?? null,
    plannedFrom: null,
    recurs,
    ownRule: spec?.kind === 'custom',
    untyped: spec === undefined,
    // There is one schedule for each set of arguments, whatever the caller asks.
    merge: recurs || (options.merge ?? true),
    traceParent: options.traceParent ?? null,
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
