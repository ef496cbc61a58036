// The options of a definition, and their checking and translation into a spec.
import { z } from 'zod';
import { InvalidInputError, quote } from '../core/errors.js';
import { refuseUnknownOptions, suggest } from '../core/nearest.js';
import { DURATION_FORMS, toMilliseconds, type Duration } from './duration.js';
import { describeIssue, schemaHints } from './issues.js';
import { NAME } from './name.js';
import { checkCron, type Rule } from './rule.js';
import { MAX_PRIORITY, type Spec } from './spec.js';
import { parseZone } from './window.js';

export interface JobOptions<
  Schema extends z.ZodType = z.ZodType,
  Result extends z.ZodType = z.ZodType,
> {
  /** Checked when the job is added, and again before it runs. Without it, any JSON object. */
  args?: Schema;
  /** Types what the handler returns and what `jobs.call` gives. A result that it refuses fails the job. */
  result?: Result;
  /** These arguments are encrypted in the ledger, and masked everywhere but in the handler. */
  sensitive?: readonly ArgumentName<Schema>[];
  /** A job never runs on a worker with a lower version than it was added under. The default is 1. */
  version?: number;
  /** Converts the arguments of a job that was added under the lower version `from`. It must be pure. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the old shape is known only to its author
  upgrade?: (args: any, from: number) => unknown;
  /** Former names of this type. Their jobs and schedules run with this definition. */
  aliases?: readonly string[];
  /** `false`: an add creates a job even if a duplicate is waiting, unless it says otherwise. */
  merge?: boolean;
  /** How long a job's `key` is remembered after the job has ended, or `'forever'`. The default is 30 days. */
  keepKeys?: Duration;
  /** Workers choose queues with `--queues`. */
  queue?: string;
  /** Higher goes first. */
  priority?: number;
  attempts?: number;
  /** The delay before the second attempt. It doubles after each failure. */
  backoff?: Duration;
  /** Aborts `signal` and fails the attempt. */
  timeout?: Duration;
  /** `insensitive` starts only inside the maintenance window, where one is set. */
  timeSensitivity?: 'sensitive' | 'insensitive';
  /** `false`: one run of this type at a time in the whole cluster, whatever its arguments. */
  allowParallelRuns?: boolean;
  /** Runs at a time in the whole cluster, or for each value of the argument that `by` names. */
  concurrency?: { limit: number; by?: ArgumentName<Schema> };
  /** Starts in any span of `per`, in the whole cluster or for each value of an argument. */
  rateLimit?: { limit: number; per: Duration; by?: ArgumentName<Schema> };
  /** `process` runs the handler in a child process that a timeout or cancel really ends. */
  isolation?: 'none' | 'process';
}

export interface RecurringJobOptions<
  Schema extends z.ZodType = z.ZodType,
  Result extends z.ZodType = z.ZodType,
> extends JobOptions<Schema, Result> {
  /** `false`: do not start a schedule when the app is first loaded. */
  autoStart?: boolean;
}

export type TimedJobOptions<
  Schema extends z.ZodType = z.ZodType,
  Result extends z.ZodType = z.ZodType,
> = RecurringJobOptions<Schema, Result> &
  (
    | { interval: Duration; cron?: never; timezone?: never }
    | { cron: string; timezone?: string; interval?: never }
  );

type ArgumentName<Schema extends z.ZodType> =
  unknown extends z.input<Schema> ? string : NoInfer<keyof z.input<Schema> & string>;

// The longest that a timer can be set for is a little under 25 days.
const MAX_TIMEOUT_MS = 24 * 86_400_000;
const RETENTION =
  'set how long jobs are kept with the settings completed_job_retention and failed_job_retention';
const FROM_BULLMQ = {
  limiter: `use rateLimit, as in { limit: 100, per: '1m' }`,
  pattern: 'use cron, in a TimedJob',
  every: 'use interval, in a TimedJob',
  tz: 'use timezone, in a TimedJob',
  removeOnComplete: RETENTION,
  removeOnFail: RETENTION,
};
const NEVER_OBJECTS = ['string', 'number', 'boolean', 'array', 'tuple', 'enum', 'literal', 'date'];

const duration = (least: number) =>
  z.unknown().transform((value, context) => {
    const ms = toMilliseconds(value);
    if (ms !== undefined && ms >= least) return ms;
    context.addIssue({
      code: 'custom',
      params: { required: true },
      message: ms === undefined ? `must be ${DURATION_FORMS}` : 'must be more than zero',
    });
    return z.NEVER;
  });
const count = z.int().min(1).max(1_000_000_000);
const priority = z.int().min(-MAX_PRIORITY).max(MAX_PRIORITY);
const concurrency = z.object({ limit: count, by: z.string().min(1).optional() });
const rateLimit = concurrency.extend({ per: duration(1) });

const zodSchema = z.custom<z.ZodType>(
  (value) => typeof value === 'object' && value !== null && '_zod' in value,
  'must be a zod schema such as z.object({ ... })',
);
const forever = (value: unknown) => typeof value === 'string' && /^\s*forever\s*$/i.test(value);

const queued = z.object({
  args: zodSchema.optional(),
  queue: z.string().regex(NAME, 'must be a name without spaces or commas').default('default'),
  priority: priority.default(0),
  attempts: count.optional(),
  backoff: duration(0).default(2000),
  timeout: duration(1)
    .refine((ms) => ms <= MAX_TIMEOUT_MS, 'must be at most 24 days')
    .default(3_600_000),
  timeSensitivity: z.enum(['sensitive', 'insensitive']).default('sensitive'),
  allowParallelRuns: z.boolean().default(true),
  concurrency: concurrency.optional(),
  rateLimit: rateLimit.optional(),
  isolation: z.enum(['none', 'process']).default('none'),
  result: zodSchema.optional(),
  sensitive: z.array(z.string().min(1)).default([]),
  version: count.default(1),
  upgrade: z
    .custom(
      (value) => typeof value === 'function',
      'must be a function such as (args, from) => ({ ... })',
    )
    .optional(),
  aliases: z.array(z.string().regex(NAME, 'must be a job type such as "mail:send"')).default([]),
  merge: z.boolean().default(true),
  keepKeys: z.preprocess((it) => (forever(it) ? null : it), duration(0).nullable()).optional(),
});
const custom = queued.extend({ autoStart: z.boolean().default(true) });
const timed = custom.extend({
  interval: duration(1).optional(),
  cron: z.string().trim().optional(),
  timezone: z.string().trim().optional(),
});
const SHAPES = { queued: queued.shape, custom: custom.shape, timed: timed.shape };

export function checkPriority(type: string, value: unknown): number {
  return parseOptions(type, z.object({ priority }), { priority: value }).priority;
}

export function parseJobOptions(
  type: string,
  kind: Spec['kind'],
  given: object,
): { spec: Spec; schema: z.ZodType | undefined; autoStart: boolean } {
  refuseUnknown(type, kind, given);
  const options = parseOptions(type, timed, given);
  const described = options.args?._zod.def.type ?? 'object';
  if (NEVER_OBJECTS.includes(described))
    throw new InvalidInputError(
      `${type}: option "args" must describe an object, got z.${described}()`,
    );
  for (const name of ['concurrency', 'rateLimit'] as const)
    checkNamesArgument(type, `${name}.by`, options[name]?.by, options.args);
  for (const name of options.sensitive) checkNamesArgument(type, 'sensitive', name, options.args);
  checkCombinations(type, kind, options);
  const spec: Spec = {
    kind,
    queue: options.queue,
    priority: options.priority,
    attempts: options.attempts ?? (kind === 'timed' ? 1 : 5),
    backoffMs: options.backoff,
    timeoutMs: options.timeout,
    timeSensitivity: options.timeSensitivity,
    allowParallelRuns: options.allowParallelRuns,
    concurrency: options.concurrency ?? null,
    rateLimit: options.rateLimit
      ? { limit: options.rateLimit.limit, perMs: options.rateLimit.per, by: options.rateLimit.by }
      : null,
    isolation: options.isolation,
    rule: kind === 'timed' ? parseRule(type, options) : null,
    ...(options.version > 1 && { version: options.version }),
    ...(options.sensitive.length > 0 && { sensitive: [...new Set(options.sensitive)] }),
    ...(options.aliases.length > 0 && { names: [type, ...new Set(options.aliases)] }),
    ...(!options.merge && { merge: false }),
    ...(options.keepKeys !== undefined && { keepKeysMs: options.keepKeys }),
  };
  return { spec, schema: options.args, autoStart: kind !== 'queued' && options.autoStart };
}

function refuseUnknown(type: string, kind: Spec['kind'], given: object): void {
  const misplaced = Object.keys(SHAPES.timed).find(
    (key) => !(key in SHAPES[kind]) && Object.hasOwn(Object(given) as object, key),
  );
  if (misplaced)
    throw new InvalidInputError(`${type}: option "${misplaced}" belongs to a TimedJob`);
  refuseUnknownOptions(type, given, Object.keys(SHAPES[kind]), FROM_BULLMQ);
  for (const [name, schema] of Object.entries({ concurrency, rateLimit })) {
    const nested: unknown = Reflect.get(given, name);
    if (typeof nested === 'object' && nested !== null)
      refuseUnknownOptions(`${type}: ${name}`, nested, Object.keys(schema.shape));
  }
}

function parseOptions<Schema extends z.ZodType>(
  type: string,
  schema: Schema,
  given: object,
): z.output<Schema> {
  const parsed = schema.safeParse(given, { error: schemaHints });
  if (parsed.success) return parsed.data;
  throw new InvalidInputError(
    `${type}: ${parsed.error.issues.map((issue) => describeIssue('option', issue, given)).join('; ')}`,
  );
}

function checkCombinations(
  type: string,
  kind: Spec['kind'],
  options: z.output<typeof timed>,
): void {
  const refuse = (problem: string) => new InvalidInputError(`${type}: ${problem}`);
  if (options.upgrade && options.version === 1)
    throw refuse(
      'option "upgrade" converts the jobs of lower versions, so it needs "version: 2" or more',
    );
  if (options.aliases.includes(type))
    throw refuse('option "aliases" lists the former names of a type, so leave its own name out');
  if (kind !== 'queued' && !options.merge)
    throw refuse(
      'a job that recurs has one schedule for each set of arguments, so leave "merge" out',
    );
}

function checkNamesArgument(
  type: string,
  option: string,
  by: string | undefined,
  schema: z.ZodType | undefined,
): void {
  if (by === undefined || !(schema instanceof z.ZodObject)) return;
  const { catchall } = schema.def;
  if (catchall && !(catchall instanceof z.ZodNever)) return;
  const names = Object.keys(schema.shape);
  if (!names.includes(by)) {
    throw new InvalidInputError(
      `${type}: ${option} names ${quote(by)}, which is not an argument; ${names.length > 0 ? suggest(by, names) : 'add it to "args"'}`,
    );
  }
}

function parseRule(type: string, { interval, cron, timezone }: z.output<typeof timed>): Rule {
  if (cron !== undefined && interval === undefined) {
    checkCron(type, cron);
    return { cron, timezone: parseZone(type, timezone ?? 'UTC') };
  }
  if (interval === undefined || cron !== undefined) {
    throw new InvalidInputError(
      `${type}: a TimedJob needs either "interval" or "cron", and not both`,
    );
  }
  if (timezone !== undefined)
    throw new InvalidInputError(`${type}: option "timezone" goes with "cron", not with "interval"`);
  return { intervalMs: interval };
}
