// The routes that add jobs.
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { prepareJobs } from '../../client/requests.js';
import { parseTraceParent } from '../../core/trace.js';
import { MAX_PRIORITY } from '../../definitions/spec.js';
import { addJobsOnce } from '../../ledger/add-once.js';
import type { Added } from '../../ledger/add.js';
import { addJobs } from '../../ledger/add-store.js';
import { readJobType } from '../../ledger/definitions.js';
import { checkDate } from '../../ledger/new-job.js';
import { databaseTime } from '../../ledger/read.js';
import type { Server } from '../../server/server.js';
import { callerOf, requireMayAdd } from '../access/guard.js';
import { refusal, type Routes } from '../routes.js';
import { args, name } from './job-schemas.js';

const MIB = 1024 * 1024;
/** Room for 1 MiB of arguments however they are escaped. */
export const ONE_JOB_BYTES = 8 * MIB;
const BATCH_BYTES = 32 * MIB;
const BATCH_JOBS = 100_000;

const headers = z.object({
  'idempotency-key': z
    .string()
    .min(1)
    .max(255)
    .optional()
    .describe(
      'For 24 hours, a repeat of this request with this key adds nothing and gets the same answer',
    ),
  traceparent: z
    .string()
    .optional()
    .describe("The W3C trace context that each run's span links to"),
});

const time = z.iso.datetime({
  offset: true,
  error: 'must be a time with its offset and its seconds, such as 2030-01-31T09:00:00Z',
});

const common = z.strictObject({
  type: name.describe("The job's type"),
  priority: z.int().min(-MAX_PRIORITY).max(MAX_PRIORITY).optional().describe('Higher goes first'),
  merge: z.boolean().optional().describe('`false` creates a job even if a twin is waiting'),
  firstRuns: z
    .array(time)
    .optional()
    .describe(
      "When each job's schedule first runs; used only if the server does not know the type's rule",
    ),
});

const added = z.object({
  id: z.string(),
  created: z.boolean().describe('False when it merged with a twin, whose id this is'),
});
const keyReused = refusal('The Idempotency-Key was used for a different request');

export const addingRoutes: Routes = (web, server) => {
  web.post(
    '/api/v1/jobs',
    {
      config: { needs: 'add' },
      bodyLimit: ONE_JOB_BYTES,
      schema: {
        tags: ['Jobs'],
        operationId: 'addJob',
        summary: 'Add a job, or start the schedule of a timed job',
        headers,
        body: common.extend({
          args: args.optional().describe("Checked against the type's published schema"),
          runAt: time.nullish().describe('It never starts before this'),
        }),
        response: {
          200: added.describe('It merged with a twin'),
          201: added.describe('It was created'),
          409: keyReused,
        },
      },
    },
    async (request, reply) => {
      const { args: given = {}, runAt, ...how } = request.body;
      const date = runAt ? checkDate('field "runAt"', new Date(runAt)) : undefined;
      const [job] = await add(server, request, [given], { ...how, runAt: date });
      if (!job) throw new Error('adding one job gave no answer');
      return reply
        .code(job.created ? 201 : 200)
        .header('location', `/api/v1/jobs/${job.id}`)
        .send(job);
    },
  );

  web.post(
    '/api/v1/jobs/batch',
    {
      config: { needs: 'add' },
      bodyLimit: BATCH_BYTES,
      schema: {
        tags: ['Jobs'],
        operationId: 'addJobs',
        summary: 'Add many jobs of one type, all or none',
        headers,
        body: common.extend({
          argsList: z.array(args).max(BATCH_JOBS).describe('The arguments of each'),
        }),
        response: {
          200: z.object({ jobs: z.array(added) }).describe('An answer for each, in order'),
          409: keyReused,
        },
      },
    },
    async (request) => {
      const { argsList, ...how } = request.body;
      return { jobs: await add(server, request, argsList, how) };
    },
  );
};

async function add(
  { db, registry }: Server,
  request: FastifyRequest<{ Headers: z.output<typeof headers> }>,
  argsList: unknown[],
  { type, priority, merge, runAt, firstRuns }: z.output<typeof common> & { runAt?: Date },
): Promise<Added[]> {
  requireMayAdd(request, type);
  const { 'idempotency-key': key, traceparent = '' } = request.headers;
  const traceParent = parseTraceParent(traceparent) && traceparent;
  const jobType = registry.jobs.get(type)?.job ?? (await readJobType(db, type));
  const terms = {
    priority,
    merge,
    runAt,
    traceParent,
    firstRuns: firstRuns?.map((it) => new Date(it)),
  };
  const jobs = await prepareJobs(jobType, argsList, terms, () => databaseTime(db));
  if (key === undefined) return addJobs(db, jobs);
  return addJobsOnce(db, jobs, { owner: callerOf(request).uid, key }, { priority, merge, runAt });
}
