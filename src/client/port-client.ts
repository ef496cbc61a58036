// The SDK. It checks and normalises each call once, and hands it to a port.
import { NightshiftError } from '../core/errors.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import { activeTraceParent } from '../core/trace.js';
import { encodeArguments } from '../definitions/arguments.js';
import type { Duration } from '../definitions/duration.js';
import { isJob } from '../definitions/job.js';
import type { Added } from '../ledger/add.js';
import { isJobId, type Attempt, type JobState } from '../ledger/job.js';
import { checkDate } from '../ledger/new-job.js';
import type { AddOptions, Client, JobInfo, JobRef, ListOptions } from './client.js';
import type { Port } from './port.js';
import { checkAddOptions, checkId, parseListOptions, prepareJobs, typeOf } from './requests.js';
import { waitForEnd } from './wait.js';

export class PortClient implements Client {
  readonly #closed = new AbortController();
  readonly #writes = new Set<Promise<unknown>>();

  constructor(private readonly port: Port) {}

  async add(job: JobRef, args: unknown = {}, options: AddOptions = {}): Promise<Added> {
    return only(await this.#write(this.#add(job, [args], options)));
  }

  addMany(job: JobRef, argsList: readonly unknown[], options: AddOptions = {}): Promise<Added[]> {
    return this.#write(this.#add(job, argsList, options));
  }

  async scheduleAfter(
    job: JobRef,
    args: unknown,
    date: Date,
    options: AddOptions = {},
  ): Promise<Added> {
    const runAt = checkDate(`${typeOf(job)}: the date`, date);
    return only(await this.#write(this.#add(job, [args ?? {}], options, runAt)));
  }

  async has(job: JobRef, args: unknown = {}): Promise<boolean> {
    const type = typeOf(job);
    return this.port.has({ type, json: encodeArguments(type, args, true) });
  }

  async remove(job: JobRef, args?: unknown): Promise<number> {
    const type = typeOf(job);
    const json = args === undefined ? undefined : encodeArguments(type, args, true);
    return this.#write(this.port.remove({ type, json }));
  }

  get(id: string): Promise<JobInfo | null> {
    return onJob(id, null, (it) => this.port.get(it));
  }

  async list(options: ListOptions = {}): Promise<JobInfo[]> {
    const { filter, page } = parseListOptions(options);
    const found: JobInfo[] = [];
    for (let { after } = page; ;) {
      const { jobs, next } = await this.port.list(filter, {
        ...page,
        after,
        limit: page.limit - found.length,
      });
      for (const job of jobs) found.push(job);
      if (next === null || found.length === page.limit) return found;
      after = next;
    }
  }

  async counts(options: { type?: JobRef } = {}): Promise<Record<JobState, number>> {
    refuseUnknownOptions('counts', options, ['type']);
    return this.port.counts({
      type: options.type === undefined ? undefined : typeOf(options.type),
    });
  }

  attempts(id: string): Promise<Attempt[]> {
    return onJob(id, [], (it) => this.port.attempts(it));
  }

  async wait(
    id: string,
    options: { timeout?: Duration; signal?: AbortSignal } = {},
  ): Promise<JobInfo> {
    const checked = checkId(id);
    return (
      this.port.wait?.(checked) ??
      waitForEnd((it) => this.get(it), checked, options, this.#closed.signal)
    );
  }

  cancel(id: string): Promise<boolean> {
    return this.#write(onJob(id, false, (it) => this.port.change('cancel', it)));
  }

  retry(id: string): Promise<boolean> {
    return this.#write(onJob(id, false, (it) => this.port.change('retry', it)));
  }

  runNow(id: string): Promise<boolean> {
    return this.#write(onJob(id, false, (it) => this.port.change('run', it)));
  }

  /** Adds and changes that are under way finish first. */
  async close(): Promise<void> {
    this.#closed.abort(new NightshiftError('the client has been closed'));
    await this.settled();
    await this.port.close();
  }

  /** Resolves when the adds and changes that are under way have ended, whether or not anybody awaits them. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#writes);
  }

  async #add(
    job: JobRef,
    argsList: readonly unknown[],
    options: AddOptions,
    runAt?: Date,
  ): Promise<Added[]> {
    const type = typeOf(job);
    checkAddOptions(type, options);
    const terms = { ...options, runAt, traceParent: activeTraceParent() };
    const jobType = isJob(job) ? job : await this.port.lookUp(type, options.tx);
    const jobs = await prepareJobs(jobType, argsList, terms, () => this.port.now(options.tx));
    return jobs.length === 0 ? [] : this.port.add(jobs, options);
  }

  #write<Result>(call: Promise<Result>): Promise<Result> {
    this.#writes.add(call);
    return call.finally(() => this.#writes.delete(call));
  }
}

/** Text that cannot be an id names no job, and gets the answer `none`. */
async function onJob<Result>(
  given: unknown,
  none: Result,
  ask: (id: string) => Promise<Result>,
): Promise<Result> {
  const id = checkId(given);
  return isJobId(id) ? ask(id) : none;
}

function only([added]: Added[]): Added {
  if (!added) throw new Error('adding one job gave no answer');
  return added;
}
