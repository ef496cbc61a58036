// The views of the whole cluster, as the API gives them.
import { z } from 'zod';
import { args, count, jobError, state, waitingFor } from './job-schemas.js';

const now = z.date().describe("The database's time");
const queueName = z.string().nullable().describe('Null for types that no worker has published');

const load = z.object({
  due: count.describe('Jobs that could start now but for pauses, limits and workers'),
  later: count.describe('Jobs that wait for their time, their next attempt or the window'),
  running: count,
  failed: count.describe('Jobs in the history that have failed for good'),
  oldestDueSeconds: z.number().nullable().describe('How long the oldest due job has waited'),
});

export const overview = z.object({
  now,
  from: z.date().describe('When the first step of `runs` begins; the last is under way'),
  stepSeconds: count,
  hasScheduler: z.boolean(),
  trouble: z.string().nullable().describe('Why the scheduler cannot deliver jobs'),
  queues: z.array(
    load.extend({
      name: queueName,
      paused: z.boolean(),
      workers: count,
      types: z.array(
        load.extend({
          type: z.string(),
          served: z.boolean().describe('A running worker handles it'),
        }),
      ),
      runs: z.object({
        completed: z.array(count),
        failed: z.array(count).describe('Runs that threw, timed out or died, retried or not'),
      }),
    }),
  ),
});

export const failures = z.object({
  total: count.describe('How many groups there are'),
  groups: z.array(
    z.object({
      type: z.string(),
      failure: z.string().describe("The group's key, for the filter of that name"),
      failed: count.describe('Jobs that have failed for good'),
      retrying: count.describe('Jobs that have met this error and are being tried again'),
      firstSeenAt: z.date(),
      lastSeenAt: z.date(),
      jobId: z.string().describe('The job that met it last'),
      error: jobError,
    }),
  ),
});

const rule = z
  .union([
    z.object({ intervalMs: z.number() }),
    z.object({ cron: z.string(), timezone: z.string() }),
  ])
  .nullable()
  .describe("Null for a queued job, and for a rule of the job's own");

const scheduleRun = z.object({
  id: z.string(),
  state,
  runAt: z.date(),
  startedAt: z.date().nullable(),
  finishedAt: z.date().nullable(),
  lateSeconds: z
    .number()
    .nullable()
    .describe('How late it started or is by now; null before it is due'),
});

export const schedules = z.object({
  now,
  from: z.date().describe('The start of the timelines, 12 hours ago'),
  to: z.date().describe('Their end, in 12 hours'),
  window: z.object({
    setting: z.string(),
    openings: z.array(z.object({ opens: z.date(), closes: z.date() })),
  }),
  total: count,
  schedules: z.array(
    z.object({
      type: z.string(),
      args,
      rule,
      keepsToWindow: z.boolean(),
      current: scheduleRun
        .extend({ waitingFor: waitingFor.nullable() })
        .describe('The run that is under way, or else the next'),
      lastRun: scheduleRun
        .nullable()
        .describe('The run that is under way or waits for a retry, or else the last that ended'),
      recent: z.array(scheduleRun).describe('Its last ten runs, the newest first'),
      timeline: z
        .array(
          z.object({ at: z.date(), state: z.enum(['completed', 'failed', 'running', 'planned']) }),
        )
        .describe('At most one mark for each quarter of an hour'),
    }),
  ),
});

export const workers = z.object({
  now,
  workers: z.array(
    z.object({
      id: z.int(),
      role: z.enum(['worker', 'scheduler', 'web', 'command']),
      host: z.string(),
      pid: z.int(),
      version: z.string(),
      leader: z.boolean(),
      stopping: z.boolean().describe('It takes no new jobs'),
      delivery: z.string().nullable(),
      slots: count,
      slotsInUse: count,
      queues: z.array(z.string()),
      types: z.array(z.object({ type: z.string(), running: count })),
      startedAt: z.date(),
      lastSeenAt: z.date(),
    }),
  ),
  queues: z.array(z.object({ name: z.string(), paused: z.boolean(), workers: count })),
});

export const types = z.object({
  types: z.array(
    z.object({
      type: z.string(),
      kind: z.enum(['queued', 'timed', 'custom']),
      queue: z.string(),
      priority: z.int(),
      attempts: count,
      timeoutMs: z.number(),
      timeSensitivity: z.enum(['sensitive', 'insensitive']),
      allowParallelRuns: z.boolean(),
      concurrency: z.object({ limit: count, by: z.string().optional() }).nullable(),
      rateLimit: z
        .object({ limit: count, perMs: z.number(), by: z.string().optional() })
        .nullable(),
      rule,
      argsSchema: z.unknown().describe('A JSON Schema of its arguments; `true` accepts any object'),
    }),
  ),
});

export const setting = z
  .object({ key: z.string(), value: z.string(), default: z.string(), description: z.string() })
  .meta({ id: 'Setting' });

export const changedSetting = z.object({
  ...setting.shape,
  meaning: z.string().optional().describe('A length of time, in words'),
  seconds: z.number().optional().describe('The same, in seconds'),
  warning: z.string().optional().describe('Why the value may be a mistake'),
  deletes: z
    .object({ count: z.number(), noun: z.string().describe('What is counted, in the singular') })
    .optional()
    .describe('What this value soon has deleted, which the one before it kept'),
});

export const session = z
  .object({
    uid: z.string(),
    admin: z.boolean(),
    limits: z
      .object({ read: z.boolean(), add: z.array(z.string()) })
      .nullable()
      .describe('All that a limited token may do'),
    csrfToken: z
      .string()
      .nullable()
      .describe('A session sends it with each change, as X-CSRF-Token'),
    version: z.string().describe("The server's"),
  })
  .meta({ id: 'Session' });
