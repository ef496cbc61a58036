// The client's port on the HTTP API.
import { randomUUID } from 'node:crypto';
import { ConflictError, InvalidInputError, NotFoundError } from '../core/errors.js';
import type { Added } from '../ledger/add.js';
import type { Attempt } from '../ledger/job.js';
import type { NewJob } from '../ledger/new-job.js';
import type { AddOptions, Client, JobInfo } from './client.js';
import type { Api, Request } from './http.js';
import { PortClient } from './port-client.js';
import type { Twins } from './port.js';
import { attemptFromJson, jobFromJson, type Json } from './wire.js';

const PAGE = 250;

export function clientOver(api: Api): Client {
  /** Null if there is no such job, or its state does not allow the call. */
  const onJob = <Answer>(method: Request['method'], path: string) =>
    api.send<Answer>({ method, path: `/jobs/${path}` }).catch((error: unknown) => {
      if (error instanceof NotFoundError || isWrongState(error)) return null;
      throw error;
    });
  return new PortClient({
    // The server knows the published definition, and checks the arguments against it.
    lookUp: (type) => Promise.resolve({ type }),
    now: () => Promise.resolve(new Date()),
    async add(jobs, options) {
      const answer = await api.send<Added | { jobs: Added[] }>(addRequest(jobs, options));
      return 'jobs' in answer ? answer.jobs : [answer];
    },
    async has(twins) {
      const request = {
        method: 'POST',
        path: '/jobs/has',
        body: asJson(twins),
        repeatable: true,
      } as const;
      return (await api.send<{ has: boolean }>(request)).has;
    },
    async remove(twins) {
      const request = { method: 'POST', path: '/jobs/remove', body: asJson(twins) } as const;
      return (await api.send<{ removed: number }>(request)).removed;
    },
    async get(id) {
      const job = await onJob<Json<JobInfo>>('GET', id);
      return job && jobFromJson(job);
    },
    async list(filter, { limit, after, newestFirst }) {
      const query = {
        ...filter,
        after,
        limit: Math.min(limit, PAGE),
        order: newestFirst ? 'newest' : 'oldest',
      };
      const page = await api.send<{ jobs: Json<JobInfo>[]; next: string | null }>({
        method: 'GET',
        path: '/jobs',
        query,
      });
      return { jobs: page.jobs.map(jobFromJson), next: page.next };
    },
    counts: (query) => api.send({ method: 'GET', path: '/jobs/counts', query }),
    async attempts(id) {
      const answer = await onJob<{ attempts: Json<Attempt>[] }>('GET', `${id}/attempts`);
      return answer?.attempts.map(attemptFromJson) ?? [];
    },
    change: async (action, id) => (await onJob('POST', `${id}/${action}`)) !== null,
    close: () => Promise.resolve(api.close()),
  });
}

// The other conflict, a job that an open transaction has locked, is an error on the database too.
function isWrongState(error: unknown): boolean {
  return error instanceof ConflictError && !error.message.includes('transaction');
}

// The arguments are JSON text already, and are not parsed only to be written again.
function addRequest(jobs: NewJob[], { tx, merge, priority }: AddOptions): Request {
  const [first] = jobs;
  if (!first) throw new Error('there is no job to add');
  const { type, traceParent } = first;
  if (tx !== undefined)
    throw new InvalidInputError(
      `${type}: option "tx" must be a Prisma transaction or a pg client on the ledger's database, which a client over HTTP cannot use`,
    );
  const fields = JSON.stringify({
    type,
    merge,
    priority: first.untyped ? priority : first.priority,
    firstRuns: first.recurs ? jobs.map((job) => job.runAt) : undefined,
    runAt: first.plannedFrom ? undefined : (first.runAt ?? undefined),
  }).slice(1);
  const args = jobs.map((job) => job.json).join();
  return {
    method: 'POST',
    path: jobs.length === 1 ? '/jobs' : '/jobs/batch',
    body: `{${jobs.length === 1 ? `"args":${args}` : `"argsList":[${args}]`},${fields}`,
    headers: { 'idempotency-key': randomUUID(), ...(traceParent && { traceparent: traceParent }) },
    repeatable: true,
  };
}

function asJson({ type, json }: Twins): string {
  return `{"type":${JSON.stringify(type)}${json === undefined ? '' : `,"args":${json}`}}`;
}
