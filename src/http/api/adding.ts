// The routes that add jobs.
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { MAX_KEY_CHARACTERS, prepareAddition, type Addition } from '../../client/requests.js';
import { errorMessage, InvalidInputError } from '../../core/errors.js';
import { parseTraceParent } from '../../core/trace.js';
import { encodeMeta } from '../../definitions/arguments.js';
import { MAX_PRIORITY } from '../../definitions/spec.js';
import { parseInstant } from '../../definitions/time.js';
import { addJobsOnce } from '../../ledger/add-once.js';
import type { Added } from '../../ledger/add.js';
import { addJobs } from '../../ledger/add-store.js';
import { readJobType } from '../../ledger/definitions.js';
import { checkDate, traitsOf, type JobType, type Traits } from '../../ledger/new-job.js';
import { databaseTime } from '../../ledger/read.js';
import type { Server } from '../../server/server.js';
import { callerOf, requireMayAdd } from '../access/guard.js';
import { refusal, type Routes } from '../routes.js';
import { args, name, sensitive, text } from './job-schemas.js';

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

const definition = z.strictObject({
  schemaId: z
    .string()
    .regex(/^[\w-]{1,20}$/)
    .nullable(),
  version: z.int().min(1).max(1_000_000_000).nullable(),
  sensitive,
  aliases: z.array(name).max(1000),
  keepKeysMs: z.int().min(0).max(4e12).nullable(),
});

const common = z.strictObject({
  type: name.describe("The job's type"),
  priority: z.int().min(-MAX_PRIORITY).max(MAX_PRIORITY).optional().describe('Higher goes first'),
  merge: z.boolean().optional().describe('`false` creates a job even if a twin is waiting'),
  meta: args.optional().describe('Reaches the handler, and the jobs that it adds'),
  runAt: z
    .string()

    .nullish()
    .describe(
      'It never starts before this: a time with its offset or zone, such as 2030-01-31T09:00:00Z',
    ),
  definition: definition
    .optional()
    .describe(
      "Sent by the SDK: what the caller's own definition says, which can be newer than the published one",
    ),
  firstRuns: z
    .array(time)
    .optional()
    .describe(
      "When each job's schedule first runs; used only if the server does not know the type's rule",
    ),
});

const oneJob = common.extend({
  args: args.optional().describe("Checked against the type's published schema"),
  key: text(MAX_KEY_CHARACTERS)
    .min(1)
    .optional()
    .describe('The type has at most one job with this key, in any state'),
});

type Group = z.output<typeof common> & { key?: string; argsList: unknown[] };

const asGroup = ({ args: given = {}, ...how }: z.output<typeof oneJob>): Group => ({
  ...how,
  argsList: [given],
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
        body: oneJob,
        response: {
          200: added.describe('It merged with a twin'),
          201: added.describe('It was created'),
          409: keyReused,
        },
      },
    },
    async (request, reply) => {
      const [job] = await add(server, request, [asGroup(request.body)]);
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
    async (request) => ({ jobs: await add(server, request, [request.body]) }),
  );

  web.post(
    '/api/v1/jobs/mixed-batch',
    {
      config: { needs: 'add' },
      bodyLimit: BATCH_BYTES,
      schema: {
        tags: ['Jobs'],
        operationId: 'addMixedJobs',
        summary: 'Add jobs of several types, all or none',
        headers,
        body: z.strictObject({
          jobs: z.array(oneJob).max(BATCH_JOBS).describe('Each as the route for one job takes it'),
        }),
        response: {
          200: z.object({ jobs: z.array(added) }).describe('An answer for each, in order'),
          409: keyReused,
        },
      },
    },
    async (request) => ({ jobs: await add(server, request, request.body.jobs.map(asGroup)) }),
  );
};

async function add(
  { db, registry, keySource, notices }: Server,
  request: FastifyRequest<{ Headers: z.output<typeof headers> }>,
  groups: Group[],
): Promise<Added[]> {
  const { 'idempotency-key': requestKey, traceparent = '' } = request.headers;
  const traceParent = parseTraceParent(traceparent) && traceparent;
  const known = new Map<string, JobType>();
  const prepared: Addition[] = [];
  let now: Promise<Date> | undefined;
  const setting = { clock: () => (now ??= databaseTime(db)), keys: keySource };
  for (const { type, argsList, definition: theirs, ...how } of groups) {
    for (const it of [type, ...(theirs?.aliases ?? [])]) requireMayAdd(request, it);
    const ours = known.get(type) ?? registry.jobs.get(type)?.job ?? (await readJobType(db, type));
    known.set(type, ours);
    try {
      const terms = {
        ...how,
        traceParent,
        meta: encodeMeta(type, how.meta),
        runAt: timeOf(how.runAt),
        firstRuns: how.firstRuns?.map((it) => new Date(it)),
      };
      prepared.push(await prepareAddition(asCallerSees(ours, theirs), argsList, terms, setting));
    } catch (error) {
      if (groups.length === 1 || !(error instanceof InvalidInputError)) throw error;
      throw new InvalidInputError(
        `${errorMessage(error)} (at index ${prepared.length}; no job was added)`,
      );
    }
  }
  const jobs = prepared.flatMap((it) => it.jobs);
  const asked = groups.map(({ priority, merge, runAt, key }) => ({
    priority,
    merge,
    runAt: timeOf(runAt),
    key,
  }));
  const stored =
    requestKey === undefined
      ? await addJobs(db, jobs)
      : await addJobsOnce(
          db,
          jobs,
          { owner: callerOf(request).uid, key: requestKey },
          (asked.length === 1 && asked[0]) || asked,
        );
  notices.moves(prepared, stored);
  return stored.map(({ id, created }) => ({ id, created }));
}

function timeOf(runAt: string | null | undefined): Date | undefined {
  if (typeof runAt !== 'string') return undefined;
  return checkDate('field "runAt"', parseInstant('field "runAt"', runAt));
}

/** A caller with another schema has checked the arguments against that, as it would on the database. */
function asCallerSees(ours: JobType, theirs: Traits | undefined): JobType {
  if (!theirs) return ours;
  const { schemaId, sensitive: marked } = traitsOf(ours);
  const traits = { ...theirs, sensitive: [...new Set([...marked, ...theirs.sensitive])] };
  const schema = schemaId === theirs.schemaId ? ours.schema : undefined;
  return { type: ours.type, spec: ours.spec, schema, traits };
}
