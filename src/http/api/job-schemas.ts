// Jobs as the API takes and gives them.
import { z } from 'zod';
import type { JobRef } from '../../client/client.js';
import type { Args } from '../../definitions/arguments.js';
import { QueuedJob } from '../../definitions/job.js';
import { isName } from '../../definitions/name.js';
import { isJobId, JOB_STATES, OUTCOMES } from '../../ledger/job.js';
import type { Selection } from '../../ledger/selection.js';
import { CAUSES, REASONS } from '../../scheduler/policy.js';

/** Text that PostgreSQL can store. */
export const text = (most: number) =>
  z
    .string()
    .max(most)
    .refine(
      (it) => it.isWellFormed() && !it.includes('\0'),
      'must not hold NUL or half a character',
    );
export const name = z.string().refine(isName, 'must be a name such as "mail:send"');
export const jobId = z.string().refine(isJobId, 'must be a job id such as "42"');
export const state = z.enum(JOB_STATES);
export const count = z.int().min(0);
/** Passed on untouched: the job's own schema checks it. */
export const args = z.custom<Args>().meta({ type: 'object', additionalProperties: true });

export const sensitive = z.array(text(1000)).max(1000).describe('The arguments to keep encrypted');

export const idParams = z.object({ id: z.string().describe("The job's id") });

export const jobError = z
  .object({ name: z.string(), message: z.string(), stack: z.string().optional() })
  .meta({ id: 'JobError', description: 'What a handler threw' });

export const waitingFor = z
  .object({
    reason: z.enum(REASONS),
    cause: z.enum(CAUSES).optional().describe('Set when the machinery is in the way'),
    message: z.string().describe('The reason as an English sentence'),
    until: z.date().optional().describe('When the reason ends, if that is known'),
    blockedBy: z.string().optional().describe('A job that holds the place which this one needs'),
  })
  .meta({ id: 'WaitingFor', description: 'Why a job has not started' });

const fields = z.object({
  id: z.string(),
  type: z.string(),
  args: args.describe('A sensitive one is the text `[sensitive]`'),
  meta: args.describe('What its add gave'),
  key: z.string().nullable(),
  state,
  priority: z.int(),
  attempt: count.describe('How many attempts have started'),
  createdAt: z.date(),
  runAt: z.date().describe('It does not start before this'),
  startedAt: z.date().nullable().describe('The start of its latest run'),
  finishedAt: z.date().nullable(),
  progress: z.object({ done: z.number(), total: z.number().optional() }).nullable(),
  result: z.unknown().describe('What its handler returned'),
  error: jobError.nullable().describe('Why the last attempt failed'),
  waitingFor: waitingFor.nullable(),
});

export const job = fields.meta({ id: 'Job' });

export const jobSummary = fields
  .omit({ args: true, meta: true, result: true, error: true })
  .extend({
    argsPreview: z.string().describe('The start of its arguments as JSON'),
    errorPreview: z.string().nullable().describe("The start of its last error's message"),
  })
  .meta({ id: 'JobSummary' });

export const attempt = z
  .object({
    attempt: count,
    worker: z.string().describe('Host and process id'),
    startedAt: z.date(),
    finishedAt: z.date().nullable(),
    outcome: z.enum(['running', ...OUTCOMES]),
    error: jobError.nullable(),
    log: z
      .array(z.object({ time: z.string(), level: z.string(), text: z.string() }))
      .describe('The last lines that it logged'),
  })
  .meta({ id: 'Attempt' });

export const filter = z.strictObject({
  state: state.optional().describe('Only jobs in this state'),
  type: name.optional().describe('Only jobs of this type'),
  queue: name.optional().describe('Only jobs of the types in this queue'),
  argument: text(2000)
    .regex(/^[^=]+=/, 'must have the form NAME=VALUE, such as uid=alice')
    .optional()
    .describe('Only jobs with this argument, as `uid=alice` or `user.id=7`'),
  failure: text(40).optional().describe('Only jobs in this group of failures'),
});

export function selectionOf({ argument, ...rest }: z.output<typeof filter>): Selection {
  if (argument === undefined) return rest;
  const equals = argument.indexOf('=');
  const path = argument.slice(0, equals).trim().split('.');
  const value = argument.slice(equals + 1).trim();
  // Strip surrounding quotes. They preserve spaces at the ends of a value, and come along when it
  // is copied from JSON.
  return { ...rest, argument: { path, value: /^".*"$/s.test(value) ? value.slice(1, -1) : value } };
}

/** The type's name, unless the caller's definition has sensitive arguments that the server may not know of. */
export function jobRefOf(given: { type: string; sensitive?: string[] }): JobRef {
  return given.sensitive ? new QueuedJob(given.type, { sensitive: given.sensitive }) : given.type;
}
