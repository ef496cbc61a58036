// The routes that cancel, retry and remove jobs, or run them ahead of their time.
import { z } from 'zod';
import { ConflictError, InvalidInputError } from '../../core/errors.js';
import { ACTIONS, CHANGES, onlyFrom, type Action } from '../../ledger/actions.js';
import { changeJobs, countForChange } from '../../ledger/bulk.js';
import type { Server } from '../../server/server.js';
import { refusal, type Routes } from '../routes.js';
import { ONE_JOB_BYTES } from './adding.js';
import * as schemas from './job-schemas.js';
import { noSuchJob, requireJob } from './jobs.js';

const tags = ['Jobs'];
const locked = refusal('An open transaction has added a duplicate of one of the jobs');

const ON_ONE_JOB = [
  ['cancel', 'Cancel a job, running or not; a schedule skips that run and goes on'],
  ['retry', 'Give a failed or cancelled job all its attempts again'],
  ['run', 'Make a waiting job due now, even outside the maintenance window'],
] as const;

export const changeRoutes: Routes = (web, server) => {
  const responses = (action: Action) => ({
    404: noSuchJob,
    409: refusal(`The job is not ${CHANGES[action].from.join(' or ')}`),
  });

  for (const [action, summary] of ON_ONE_JOB) {
    web.post(
      `/api/v1/jobs/:id/${action}`,
      {
        schema: {
          tags,
          operationId: `${action}Job`,
          summary,
          params: schemas.idParams,
          response: { 200: schemas.job.describe('The job afterwards'), ...responses(action) },
        },
      },
      async ({ params }) => {
        await changeOne(server, action, params.id);
        return requireJob(server, params.id);
      },
    );
  }

  const removed = z.object({ removed: schemas.count }).describe('How many were deleted');
  web.delete(
    '/api/v1/jobs/:id',
    {
      schema: {
        tags,
        operationId: 'removeJob',
        summary: 'Delete a job for good; deleting the next run of a schedule ends the schedule',
        params: schemas.idParams,
        response: { 200: removed, ...responses('remove') },
      },
    },
    async ({ params }) => ({ removed: await changeOne(server, 'remove', params.id) }),
  );

  web.post(
    '/api/v1/jobs/remove',
    {
      bodyLimit: ONE_JOB_BYTES,
      schema: {
        tags,
        operationId: 'removeTwins',
        summary: 'Delete the jobs of a type that are yet to run, and end its schedules',
        body: z.strictObject({
          type: schemas.name.describe("The jobs' type"),
          args: schemas.args.optional().describe('Only those with exactly these arguments'),
          sensitive: schemas.sensitive.optional(),
        }),
        response: { 200: removed, 409: locked },
      },
    },
    async ({ body }) => ({ removed: await server.jobs.remove(schemas.jobRefOf(body), body.args) }),
  );

  web.post(
    '/api/v1/jobs/bulk',
    {
      schema: {
        tags,
        operationId: 'changeJobs',
        summary: 'Change every job that matches a filter, or count them first',
        body: z.strictObject({
          action: z
            .enum(ACTIONS)
            .describe(
              'With no state in the filter, `retry` takes failed jobs, and `remove` those yet to run; `remove` ends schedules only if the filter names their type',
            ),
          filter: schemas.filter.describe('An empty one matches every job'),
          dryRun: z.boolean().default(false).describe('Only count'),
          upTo: schemas.jobId
            .optional()
            .describe('From a dry run of the last 24 hours: changes only the jobs that it counted'),
        }),
        response: {
          200: z
            .object({ jobs: schemas.count, upTo: z.string().nullable() })
            .describe('How many jobs were changed, or would be'),
          409: locked,
        },
      },
    },
    async ({ body: { action, filter, dryRun, upTo } }) => {
      if (filter.state && !CHANGES[action].from.includes(filter.state))
        throw new InvalidInputError(onlyFrom(action));
      const selection = { ...schemas.selectionOf(filter), upTo };
      if (dryRun) return countForChange(server.db, action, selection);
      return { jobs: await changeJobs(server.db, action, selection), upTo: upTo ?? null };
    },
  );
};

async function changeOne(server: Server, action: Action, id: string): Promise<number> {
  const changed = await changeJobs(server.db, action, { id });
  if (changed > 0) return changed;
  const { state } = await requireJob(server, id);
  throw new ConflictError(`job ${id} is ${state}; ${onlyFrom(action)}`);
}
