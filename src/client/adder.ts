// The client's adds: it checks them, gives each job its meta and its trace, and hands them to the port.
import { errorMessage, InvalidInputError, quote } from '../core/errors.js';
import { inheritedMeta, type Meta } from '../core/inherited-meta.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import { activeTraceParent } from '../core/trace.js';
import type { Transaction } from '../db/foreign-transaction.js';
import { encodeMeta } from '../definitions/arguments.js';
import { doubtsAboutAdd } from '../definitions/doubts.js';
import { isJob } from '../definitions/job.js';
import type { Added } from '../ledger/add.js';
import type { JobType } from '../ledger/new-job.js';
import type { AddOptions, JobRef } from './client.js';
import type { Notices } from './notices.js';
import type { Port } from './port.js';
import { checkAddOptions, prepareAddition, typeOf, type Addition } from './requests.js';

export interface AdderOptions {
  notices: Notices;
  /** Gives the meta of an add that has none of its own and inherits none. */
  meta?: () => Meta | undefined;
}

type Prepare = (
  job: JobRef,
  argsList: readonly unknown[],
  options: AddOptions,
) => Promise<Addition>;

export class Adder {
  constructor(
    private readonly port: Port,
    private readonly options: AdderOptions,
  ) {}

  async addMany(job: JobRef, argsList: readonly unknown[], options: AddOptions): Promise<Added[]> {
    const type = typeOf(job);
    checkAddOptions(type, options, ['tx']);
    if (options.key !== undefined && Array.isArray(argsList) && argsList.length > 1)
      throw new InvalidInputError(
        `${type}: a key names one job; to give each job its own, use addBatch`,
      );
    return this.#store([await this.#preparing(options.tx)(job, argsList, options)], options.tx);
  }

  async addBatch(items: unknown, options: Pick<AddOptions, 'tx'>): Promise<Added[]> {
    refuseUnknownOptions('addBatch', options, ['tx']);
    if (!Array.isArray(items))
      throw new InvalidInputError(`addBatch takes an array of { job, args }, got ${typeof items}`);
    const prepare = this.#preparing(options.tx);
    const additions: Addition[] = [];
    for (const item of items as unknown[]) {
      try {
        const { job, args = {}, ...how } = checkItem(item);
        checkAddOptions(typeOf(job), how, ['job', 'args']);
        additions.push(await prepare(job, [args], how));
      } catch (error) {
        if (!(error instanceof InvalidInputError)) throw error;
        throw new InvalidInputError(
          `${errorMessage(error)} (at index ${additions.length}; no job was added)`,
        );
      }
    }
    return this.#store(additions, options.tx);
  }

  /** What it gives looks up each type, the time and the default meta once, however many jobs there are. */
  #preparing(tx: Transaction | undefined): Prepare {
    const { port } = this;
    const traceParent = activeTraceParent();
    let usual: { meta: Meta | undefined } | undefined;
    let now: Promise<Date> | undefined;
    const named = new Map<string, JobType>();
    return async (job, argsList, { priority, merge, key, runAt, meta }) => {
      const type = typeOf(job);
      for (const doubt of doubtsAboutAdd({ runAt })) this.options.notices.once(`${type}: ${doubt}`);
      const given = meta ?? (usual ??= { meta: inheritedMeta() ?? this.options.meta?.() }).meta;
      const terms = { priority, merge, key, runAt, traceParent, meta: encodeMeta(type, given) };
      const jobType = isJob(job) ? job : (named.get(type) ?? (await port.lookUp(type, tx)));
      if (!isJob(job)) named.set(type, jobType);
      const clock = () => (now ??= port.now(tx));
      return prepareAddition(jobType, argsList, terms, { clock, keys: port.keys });
    };
  }

  async #store(additions: Addition[], tx: Transaction | undefined): Promise<Added[]> {
    if (additions.every((it) => it.jobs.length === 0)) return [];
    const stored = await this.port.add(additions, tx);
    this.options.notices.moves(additions, stored);
    return stored.map(({ id, created }) => ({ id, created }));
  }
}

function checkItem(item: unknown): { job: JobRef; args?: unknown } & AddOptions {
  if (typeof item === 'object' && item !== null && 'tx' in item)
    throw new InvalidInputError(
      'addBatch: "tx" is for the whole batch; pass it as addBatch(jobs, { tx })',
    );
  if (typeof item === 'object' && item !== null && 'job' in item) return item as { job: JobRef };
  const got = typeof item === 'object' && item !== null ? 'an object without "job"' : quote(item);
  throw new InvalidInputError(`addBatch: each item is { job, args }, got ${got}`);
}
