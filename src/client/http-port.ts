// The client's port on the HTTP API.
import { randomUUID } from 'node:crypto';
import { ConflictError, InvalidInputError, NotFoundError } from '../core/errors.js';
import { isJob } from '../definitions/job.js';
import type { Added } from '../ledger/add.js';
import type { Attempt } from '../ledger/job.js';
import { traitsOf } from '../ledger/new-job.js';
import type { AdderOptions } from './adder.js';
import type { Client, JobInfo } from './client.js';
import type { Api, Request } from './http.js';
import { PortClient } from './port-client.js';
import type { Port, Twins } from './port.js';
import type { Addition } from './requests.js';
import { attemptFromJson, jobFromJson, type Json } from './wire.js';

const PAGE = 250;

export function clientOver(api: Api, options: AdderOptions): Client {
  /** Null if there is no such job, or its state does not allow the call. */
  const onJob = <Answer>(method: Request['method'], path: string) =>
    api.send<Answer>({ method, path: `/jobs/${path}` }).catch((error: unknown) => {
      if (error instanceof NotFoundError || isWrongState(error)) return null;
      throw error;
    });
  const port: Port = {
    // The server knows the published definition, and checks the arguments against it.
    lookUp: (type) => Promise.resolve({ type }),
    now: () => Promise.resolve(new Date()),
    async add(additions, tx) {
      if (tx !== undefined)
        throw new InvalidInputError(
          `${additions[0]?.jobType.type ?? ''}: option "tx" must be a Prisma transaction or a pg client on the ledger's database, which a client over HTTP cannot use`,
        );
      const answer = await api.send<Added | { jobs: Added[] }>(addRequest(additions));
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
  };
  return new PortClient(port, options);
}

// The other conflict, a job that an open transaction has locked, is an error on the database too.
function isWrongState(error: unknown): boolean {
  return error instanceof ConflictError && !error.message.includes('transaction');
}

function addRequest(additions: Addition[]): Request {
  const [first] = additions;
  if (!first) throw new Error('there is no job to add');
  const { traceParent } = first.terms;
  const isMixed = additions.length > 1;
  return {
    method: 'POST',
    path: isMixed ? '/jobs/mixed-batch' : first.jobs.length === 1 ? '/jobs' : '/jobs/batch',
    body: isMixed ? `{"jobs":[${additions.map(bodyOf).join()}]}` : bodyOf(first),
    headers: { 'idempotency-key': randomUUID(), ...(traceParent && { traceparent: traceParent }) },
    repeatable: true,
  };
}

// The arguments are JSON text already, and are not parsed only to be written again.
function bodyOf({ jobType, terms, jobs }: Addition): string {
  const { spec } = jobType;
  const fields = JSON.stringify({
    type: jobType.type,
    merge: terms.merge ?? spec?.merge,
    priority: terms.priority ?? spec?.priority,
    key: terms.key,
    runAt: terms.runAt,
    firstRuns: jobs[0]?.recurs ? jobs.map((job) => job.runAt) : undefined,
    definition: isJob(jobType) ? traitsOf(jobType) : undefined,
  }).slice(1);
  const args = jobs.map((job) => job.json).join();
  const meta = terms.meta ? `"meta":${terms.meta},` : '';
  return `{${jobs.length === 1 ? `"args":${args}` : `"argsList":[${args}]`},${meta}${fields}`;
}

function asJson({ type, json, sensitive }: Twins): string {
  const fields = JSON.stringify({ type, sensitive: sensitive.length > 0 ? sensitive : undefined });
  return json === undefined ? fields : `{"args":${json},${fields.slice(1)}`;
}
