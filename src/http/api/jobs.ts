// The routes that read jobs.
import { z } from 'zod';
import type { JobInfo } from '../../client/client.js';
import { readPage, readSummaryPage } from '../../client/describe.js';
import { NotFoundError, quote } from '../../core/errors.js';
import { countJobs } from '../../ledger/count.js';
import { JOB_STATES } from '../../ledger/job.js';
import type { Page } from '../../ledger/list.js';
import type { Selection } from '../../ledger/selection.js';
import type { Server } from '../../server/server.js';
import { refusal, type Routes } from '../routes.js';
import { ONE_JOB_BYTES } from './adding.js';
import * as schemas from './job-schemas.js';

const tags = ['Jobs'];
const PREVIEW_CHARACTERS = 200;
const SUMMARY_REACH = 150_000;

export const noSuchJob = refusal('There is no such job');

const page = schemas.filter.extend({
  ended: z
    .stringbool()
    .optional()
    .describe('Only jobs that have ended, or with `false` only the others'),
  limit: z.coerce.number().int().min(1).max(1000).default(100).describe('How many at most'),
  after: schemas.jobId.optional().describe('The `next` of the page before'),
  order: z.enum(['newest', 'oldest']).default('newest').describe('Which come first'),
});
const next = z.string().nullable().describe('The `after` of the next page; null on the last');

export const jobRoutes: Routes = (web, server) => {
  web.get(
    '/api/v1/jobs',
    {
      schema: {
        tags,
        operationId: 'listJobs',
        summary: 'List jobs',
        description:
          'A page ends early, with a `next`, once it holds 8 MiB of arguments and results.',
        querystring: page,
        response: {
          200: z.object({ jobs: z.array(schemas.job), next }).describe('A page of jobs'),
        },
      },
    },
    ({ query }) => readPage(server.db, ...parsePage(query)),
  );

  web.get(
    '/api/v1/jobs/summaries',
    {
      schema: {
        tags,
        operationId: 'listJobSummaries',
        summary: 'List jobs, with their arguments and errors cut short',
        description: `One request looks at up to ${SUMMARY_REACH} jobs, so a page can be short or empty and still have a \`next\`.`,
        querystring: page,
        response: {
          200: z.object({ jobs: z.array(schemas.jobSummary), next }).describe('A page of jobs'),
        },
      },
    },
    async ({ query }) => {
      const found = await readSummaryPage(server.db, ...parsePage(query, SUMMARY_REACH));
      const jobs = found.jobs.map((job) => ({
        ...job,
        argsPreview: preview(job.argsJson),
        errorPreview: job.error && preview(job.error.message),
      }));
      return { ...found, jobs };
    },
  );

  web.get(
    '/api/v1/jobs/counts',
    {
      schema: {
        tags,
        operationId: 'countJobs',
        summary: 'Count jobs',
        querystring: schemas.filter,
        response: {
          200: z.record(z.enum(JOB_STATES), schemas.count).describe('The number in each state'),
        },
      },
    },
    ({ query }) => countJobs(server.db, schemas.selectionOf(query)),
  );

  web.post(
    '/api/v1/jobs/has',
    {
      config: { needs: 'read' },
      bodyLimit: ONE_JOB_BYTES,
      schema: {
        tags,
        operationId: 'hasJob',
        summary: 'Ask whether a job with these arguments is yet to run, or has a schedule',
        body: z.strictObject({
          type: schemas.name.describe("The job's type"),
          args: schemas.args.optional().describe('Its arguments, in any order'),
          sensitive: schemas.sensitive.optional(),
        }),
        response: { 200: z.object({ has: z.boolean() }).describe('The answer') },
      },
    },
    async ({ body }) => ({ has: await server.jobs.has(schemas.jobRefOf(body), body.args) }),
  );

  web.get(
    '/api/v1/jobs/:id',
    {
      schema: {
        tags,
        operationId: 'getJob',
        summary: 'Read a job, with the reason why it waits',
        params: schemas.idParams,
        response: { 200: schemas.job.describe('The job'), 404: noSuchJob },
      },
    },
    ({ params }) => requireJob(server, params.id),
  );

  web.get(
    '/api/v1/jobs/:id/attempts',
    {
      schema: {
        tags,
        operationId: 'listAttempts',
        summary: 'Read the runs of a job',
        params: schemas.idParams,
        response: {
          200: z
            .object({ attempts: z.array(schemas.attempt) })
            .describe('Every run so far, the first one first'),
          404: noSuchJob,
        },
      },
    },
    async ({ params }) => ({
      attempts: await server.jobs.attempts((await requireJob(server, params.id)).id),
    }),
  );
};

export async function requireJob(server: Server, id: string): Promise<JobInfo> {
  const job = await server.jobs.get(id);
  if (!job)
    throw new NotFoundError(`there is no job ${quote(id)}; it may have been removed or pruned`);
  return job;
}

function parsePage(
  { limit, after, order, ...filter }: z.output<typeof page>,
  reach?: number,
): [Selection, Page] {
  return [schemas.selectionOf(filter), { limit, after, newestFirst: order === 'newest', reach }];
}

function preview(text: string): string {
  return text.length > PREVIEW_CHARACTERS
    ? `${text.slice(0, PREVIEW_CHARACTERS).toWellFormed()}…`
    : text;
}
