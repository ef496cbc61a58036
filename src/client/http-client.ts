// The SDK over the HTTP API. What a definition can check is checked here, before anything is sent.
import { randomUUID } from 'node:crypto';
import {
  ConflictError,
  InvalidInputError,
  NightshiftError,
  NotFoundError,
} from '../core/errors.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import { activeTraceParent } from '../core/trace.js';
import { encodeArguments } from '../definitions/arguments.js';
import type { Duration } from '../definitions/duration.js';
import { isJob } from '../definitions/job.js';
import type { Added } from '../ledger/add.js';
import { requireFirstRun } from '../ledger/first-run.js';
import { isJobId, type JobState } from '../ledger/job.js';
import { checkDate } from '../ledger/new-job.js';
import type { Attempt } from '../ledger/read.js';
import type { AddOptions, Client, JobInfo, JobRef, ListOptions } from './client.js';
import type { Api, Request } from './http.js';
import { checkAddOptions, checkId, newJobs, parseListOptions, typeOf } from './requests.js';
import { waitForEnd } from './wait.js';
import { attemptFromJson, jobFromJson, type Json } from './wire.js';

const PAGE = 250;

export class HttpClient implements Client {
  readonly #closed = new AbortController();
  readonly #calls = new Set<Promise<unknown>>();

  constructor(private readonly api: Api) {}

  async add(job: JobRef, args: unknown = {}, options: AddOptions = {}): Promise<Added> {
    return this.#add('/jobs', job, [args], options, {});
  }

  async addMany(
    job: JobRef,
    argsList: readonly unknown[],
    options: AddOptions = {},
  ): Promise<Added[]> {
    return (await this.#add<{ jobs: Added[] }>('/jobs/batch', job, argsList, options, {})).jobs;
  }

  async scheduleAfter(
    job: JobRef,
    args: unknown,
    date: Date,
    options: AddOptions = {},
  ): Promise<Added> {
    const runAt = checkDate(`${typeOf(job)}: the date`, date);
    return this.#add('/jobs', job, [args ?? {}], options, { runAt });
  }

  async has(job: JobRef, args: unknown = {}): Promise<boolean> {
    const request = {
      method: 'POST',
      path: '/jobs/has',
      body: twinOf(job, args),
      repeatable: true,
    } as const;
    return (await this.#send<{ has: boolean }>(request)).has;
  }

  async remove(job: JobRef, args?: unknown): Promise<number> {
    const request = { method: 'POST', path: '/jobs/remove', body: twinOf(job, args) } as const;
    return (await this.#send<{ removed: number }>(request)).removed;
  }

  async get(id: string): Promise<JobInfo | null> {
    const job = await this.#onJob<Json<JobInfo>>('GET', id, '');
    return job && jobFromJson(job);
  }

  async list(options: ListOptions = {}): Promise<JobInfo[]> {
    const { selection, page } = parseListOptions(options);
    const filter = {
      type: selection.type,
      state: selection.state,
      ended: selection.ended?.toString(),
      order: options.order ?? 'oldest',
    };
    const found: JobInfo[] = [];
    for (let { after } = page; ;) {
      const query = { ...filter, after, limit: Math.min(PAGE, page.limit - found.length) };
      const { jobs, next } = await this.#send<{ jobs: Json<JobInfo>[]; next: string | null }>({
        method: 'GET',
        path: '/jobs',
        query,
      });
      found.push(...jobs.map(jobFromJson));
      if (next === null || found.length === page.limit) return found;
      after = next;
    }
  }

  async counts(options: { type?: JobRef } = {}): Promise<Record<JobState, number>> {
    refuseUnknownOptions('counts', options, ['type']);
    const type = options.type === undefined ? undefined : typeOf(options.type);
    return this.#send({ method: 'GET', path: '/jobs/counts', query: { type } });
  }

  async attempts(id: string): Promise<Attempt[]> {
    const answer = await this.#onJob<{ attempts: Json<Attempt>[] }>('GET', id, '/attempts');
    return answer?.attempts.map(attemptFromJson) ?? [];
  }

  async wait(
    id: string,
    options: { timeout?: Duration; signal?: AbortSignal } = {},
  ): Promise<JobInfo> {
    return waitForEnd((it) => this.get(it), checkId(id), options, this.#closed.signal);
  }

  async cancel(id: string): Promise<boolean> {
    return (await this.#onJob('POST', id, '/cancel')) !== null;
  }

  async retry(id: string): Promise<boolean> {
    return (await this.#onJob('POST', id, '/retry')) !== null;
  }

  async runNow(id: string): Promise<boolean> {
    return (await this.#onJob('POST', id, '/run')) !== null;
  }

  /** Adds and changes that are under way finish first. */
  async close(): Promise<void> {
    this.#closed.abort(new NightshiftError('the client has been closed'));
    await Promise.allSettled(this.#calls);
  }

  #add<Answer>(
    path: '/jobs' | '/jobs/batch',
    job: JobRef,
    argsList: readonly unknown[],
    options: AddOptions,
    more: { runAt?: Date },
  ): Promise<Answer> {
    const type = typeOf(job);
    checkAddOptions(type, options);
    if (options.tx !== undefined)
      throw new InvalidInputError(
        `${type}: option "tx" must be a Prisma transaction or a pg client on the ledger's database, which a client over HTTP cannot use`,
      );
    const jobs = newJobs(isJob(job) ? job : { type }, argsList, options);
    const args = jobs.map((it) => it.json);
    const priority = options.priority ?? (isJob(job) ? job.spec.priority : undefined);
    const firstRuns =
      isJob(job) && jobs[0]?.recurs
        ? jobs.map((it) => more.runAt ?? requireFirstRun(job, it, new Date()).runAt)
        : undefined;
    const fields = JSON.stringify({
      type,
      priority,
      merge: options.merge,
      firstRuns,
      ...more,
    }).slice(1);
    const traceparent = activeTraceParent();
    return this.#send({
      method: 'POST',
      path,
      body: `{${path === '/jobs' ? `"args":${args.join()}` : `"argsList":[${args.join()}]`},${fields}`,
      headers: { 'idempotency-key': randomUUID(), ...(traceparent && { traceparent }) },
      repeatable: true,
    });
  }

  /** Null if there is no such job, or its state does not allow the call. */
  async #onJob<Answer>(
    method: Request['method'],
    given: string,
    path: string,
  ): Promise<Answer | null> {
    const id = checkId(given);
    if (!isJobId(id)) return null;
    return this.#send<Answer>({ method, path: `/jobs/${id}${path}` }).catch((error: unknown) => {
      if (error instanceof NotFoundError || error instanceof ConflictError) return null;
      throw error;
    });
  }

  async #send<Answer>(request: Request): Promise<Answer> {
    this.#closed.signal.throwIfAborted();
    const call = this.api.send<Answer>(request);
    if (request.method === 'POST') this.#calls.add(call);
    return call.finally(() => this.#calls.delete(call));
  }
}

function twinOf(job: JobRef, args: unknown): string {
  const type = typeOf(job);
  const given = args === undefined ? '' : `,"args":${encodeArguments(type, args, true)}`;
  return `{"type":${JSON.stringify(type)}${given}}`;
}
