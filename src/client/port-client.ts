// The SDK. It checks and normalises each call once, and hands it to a port.
import { InvalidInputError, NightshiftError, NotFoundError } from '../core/errors.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import { doubtsAboutAdd } from '../definitions/doubts.js';
import { isJob } from '../definitions/job.js';
import { parseResult } from '../definitions/result.js';
import type { Added } from '../ledger/add.js';
import { isJobId, type Attempt, type JobState } from '../ledger/job.js';
import { checkDate } from '../ledger/new-job.js';
import { Adder, type AdderOptions } from './adder.js';
import type {
  AddOptions,
  ArgsOf,
  CallOptions,
  Client,
  JobInfo,
  JobRef,
  ListOptions,
  ResultOf,
  WaitOptions,
} from './client.js';
import { JobFailedError } from './job-failed.js';
import type { Port } from './port.js';
import {
  checkAddOptions,
  checkId,
  parseListOptions,
  parseWaitOptions,
  typeOf,
} from './requests.js';
import { twinsOf } from './twins.js';
import { changesIn, lastOf, poll } from './wait.js';

const WAIT_OPTIONS = ['timeout', 'signal'];

export class PortClient implements Client {
  readonly #closed = new AbortController();
  readonly #writes = new Set<Promise<unknown>>();
  readonly #adder: Adder;

  constructor(
    private readonly port: Port,
    private readonly options: AdderOptions,
  ) {
    this.#adder = new Adder(port, options);
  }

  async add(job: JobRef, args: unknown = {}, options: AddOptions = {}): Promise<Added> {
    return only(await this.addMany(job, [args], options));
  }

  addMany(job: JobRef, argsList: readonly unknown[], options: AddOptions = {}): Promise<Added[]> {
    return this.#write(this.#adder.addMany(job, argsList, options));
  }

  addBatch(jobs: unknown, options: Pick<AddOptions, 'tx'> = {}): Promise<Added[]> {
    return this.#write(this.#adder.addBatch(jobs, options));
  }

  async scheduleAfter(
    job: JobRef,
    args: unknown,
    date: Date,
    options: AddOptions = {},
  ): Promise<Added> {
    const runAt = checkDate(`${typeOf(job)}: the date`, date);
    checkAddOptions(typeOf(job), options, ['tx']);
    if (options.runAt !== undefined)
      throw new InvalidInputError(
        `${typeOf(job)}: scheduleAfter has its date already; leave "runAt" out, or use add`,
      );
    return this.add(job, args ?? {}, { ...options, runAt });
  }

  async call<Ref extends JobRef>(
    job: Ref,
    args?: ArgsOf<Ref>,
    options: CallOptions = {},
  ): Promise<ResultOf<Ref>> {
    const type = typeOf(job);
    if (Reflect.get(Object(options) as object, 'tx') !== undefined)
      throw new InvalidInputError(
        `${type}: call takes no "tx", because the job cannot start before that commits; use add in the transaction, and wait after it`,
      );
    checkAddOptions(type, options, WAIT_OPTIONS);
    const { timeout, signal, ...how } = options;
    parseWaitOptions(type, options).signals[0]?.throwIfAborted();
    const { id, created } = await this.add(job, args, how);
    if (!created && how.key !== undefined && !(await this.get(id)))
      throw new NotFoundError(
        `${type}: job ${id} with this key has already ended, and has been deleted together with its result`,
      );
    const ended = await this.wait(id, { timeout, signal });
    if (ended.state !== 'completed') throw new JobFailedError(ended);
    return (isJob(job) ? parseResult(job, ended.result) : ended.result) as ResultOf<Ref>;
  }

  async has(job: JobRef, args: unknown = {}): Promise<boolean> {
    for (const twins of await twinsOf(this.port, job, args))
      if (await this.port.has(twins)) return true;
    return false;
  }

  remove(job: JobRef, args?: unknown): Promise<number> {
    const removing = twinsOf(this.port, job, args).then(async (all) => {
      let removed = 0;
      for (const twins of all) removed += await this.port.remove(twins);
      return removed;
    });
    return this.#write(removing);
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

  async wait(id: string, options: WaitOptions = {}): Promise<JobInfo> {
    const looks = this.#poll('wait', id, options);
    return this.port.wait?.(checkId(id)) ?? lastOf(looks);
  }

  async *watch(id: string, options: WaitOptions = {}): AsyncGenerator<JobInfo> {
    const looks = this.#poll('watch', id, options);
    yield* changesIn(this.port.watch?.(checkId(id), options.signal) ?? looks);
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

  #poll(method: string, id: string, options: WaitOptions): AsyncIterable<JobInfo> {
    refuseUnknownOptions(method, options, WAIT_OPTIONS);
    const { timeoutMs, signals } = parseWaitOptions(method, options);
    for (const doubt of doubtsAboutAdd(options)) this.options.notices.once(`${method}: ${doubt}`);
    return poll((it) => this.get(it), checkId(id), {
      timeoutMs,
      signals: [this.#closed.signal, ...signals],
    });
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
