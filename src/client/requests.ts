// Checks what callers pass to the SDK, which plain JavaScript leaves unchecked.
import { errorMessage, InvalidInputError, quote } from '../core/errors.js';
import { refuseUnknownOptions, suggest } from '../core/nearest.js';
import type { KeySource } from '../core/secret-key.js';
import { adapterFor } from '../db/foreign-transaction.js';
import { parseDuration } from '../definitions/duration.js';
import { isJob } from '../definitions/job.js';
import { checkType } from '../definitions/name.js';
import { checkPriority } from '../definitions/options.js';
import { isJobId, parseState } from '../ledger/job.js';
import type { Page } from '../ledger/list.js';
import {
  checkDate,
  newJob,
  type JobType,
  type NewJob,
  type NewJobOptions,
} from '../ledger/new-job.js';
import { planFirstRun } from '../ledger/next-run.js';
import { sealJobs } from '../ledger/sealing.js';
import type { Selection } from '../ledger/selection.js';
import type { AddOptions, JobRef, ListOptions, WaitOptions } from './client.js';
import type { Patience } from './wait.js';

export type Filter = Pick<Selection, 'type' | 'state' | 'ended'>;

const MAX_PAGE = 100_000;
const ORDERS = ['oldest', 'newest'];

export function typeOf(job: JobRef): string {
  return isJob(job) ? job.type : checkType(job);
}

export function checkId(id: unknown): string {
  if (typeof id === 'string' || typeof id === 'bigint' || Number.isSafeInteger(id))
    return String(id);
  throw new InvalidInputError(`a job id is a string such as "42", got ${quote(id)}`);
}

const ADD_OPTIONS = ['priority', 'merge', 'key', 'meta', 'runAt'];
const OF_THE_DEFINITION = 'set it in the definition, as in new QueuedJob(type, options)';
const FROM_BULLMQ = {
  delay: 'use runAt, as in { runAt: new Date(Date.now() + 5000) }',
  jobId: 'use key',
  repeat: 'define a TimedJob',
  attempts: OF_THE_DEFINITION,
  backoff: OF_THE_DEFINITION,
};
export const MAX_KEY_CHARACTERS = 255;

/** `subject` begins each message, and `others` are the options that the caller checks itself. */
export function checkAddOptions(subject: string, options: AddOptions, others: string[]): void {
  if (adapterFor(options))
    throw new InvalidInputError(`${subject}: the options are a transaction; pass it as { tx }`);
  refuseUnknownOptions(subject, options, [...others, ...ADD_OPTIONS], FROM_BULLMQ);
  const { priority, merge, key, runAt } = options;
  const refuse = (name: string, rule: string, value: unknown) =>
    new InvalidInputError(`${subject}: option "${name}" must be ${rule}, got ${quote(value)}`);
  if (priority !== undefined) checkPriority(subject, priority);
  if (![undefined, true, false].includes(merge)) throw refuse('merge', 'true or false', merge);
  if (runAt !== undefined) checkDate(`${subject}: option "runAt"`, runAt);
  if (key !== undefined && !isKey(key))
    throw refuse('key', `text of 1 to ${MAX_KEY_CHARACTERS} characters, such as 'order-17'`, key);
}

function isKey(key: unknown): boolean {
  if (typeof key !== 'string' || key.includes('\0') || !key.isWellFormed()) return false;
  return key.length >= 1 && key.length <= MAX_KEY_CHARACTERS;
}

export function parseWaitOptions(subject: string, { timeout, signal }: WaitOptions): Patience {
  if (
    signal !== undefined &&
    typeof Reflect.get(Object(signal) as object, 'throwIfAborted') !== 'function'
  )
    throw new InvalidInputError(
      `${subject}: option "signal" must be an AbortSignal, such as controller.signal, got ${quote(signal)}`,
    );
  const timeoutMs =
    timeout === undefined ? Infinity : parseDuration(`${subject}: option "timeout"`, timeout);
  return { timeoutMs, signals: [signal] };
}

export interface Terms extends NewJobOptions {
  /** For each job, the first run of its schedule, as a caller who has the definition worked it out. */
  firstRuns?: Date[];
}

/** Jobs of one type on the same terms, ready to be stored. */
export interface Addition {
  jobType: JobType;
  terms: Terms;
  jobs: NewJob[];
}

/** Checks the arguments, plans new schedules from the time that `clock` gives, and encrypts with `keys`. */
export async function prepareAddition(
  jobType: JobType,
  argsList: readonly unknown[],
  terms: Terms,
  { clock, keys }: { clock: () => Promise<Date>; keys: KeySource | undefined },
): Promise<Addition> {
  const jobs = await prepareJobs(jobType, argsList, terms, clock);
  if (terms.key !== undefined && jobs[0]?.recurs)
    throw new InvalidInputError(
      `${jobType.type} recurs, and has one schedule for each set of arguments; leave "key" out`,
    );
  return { jobType, terms, jobs: keys ? await sealJobs(jobType, jobs, keys) : jobs };
}

async function prepareJobs(
  jobType: JobType,
  argsList: readonly unknown[],
  terms: Terms,
  clock: () => Promise<Date>,
): Promise<NewJob[]> {
  const ruleIsUnknown = !isJob(jobType) && (jobType.spec?.kind ?? 'custom') === 'custom';
  const firstRuns = ruleIsUnknown ? terms.firstRuns : undefined;
  const given = newJobs(jobType, argsList, terms);
  const jobs = firstRuns ? given.map((it) => ({ ...it, recurs: true, merge: true })) : given;
  if (terms.runAt || !jobs[0]?.recurs) return jobs;
  const now = await clock();
  return jobs.map((job, index) => {
    const planned = firstRuns
      ? {
          ...job,
          plannedFrom: now,
          runAt: checkDate(`${job.type}: the first run at index ${index}`, firstRuns[index]),
        }
      : planFirstRun(jobType, job, now);
    if (planned) return planned;
    throw new InvalidInputError(
      `${job.type}: nextRun gives no first run for these arguments, so there is nothing to add`,
    );
  });
}

function newJobs(jobType: JobType, argsList: readonly unknown[], options: Terms): NewJob[] {
  if (!Array.isArray(argsList))
    throw new InvalidInputError(
      `${jobType.type}: addMany takes an array of arguments, got ${quote(argsList)}`,
    );
  return Array.from(argsList, (args, index) => {
    try {
      return newJob(jobType, args, options);
    } catch (error) {
      if (argsList.length === 1) throw error;
      throw new InvalidInputError(`${errorMessage(error)} (at index ${index}; no job was added)`);
    }
  });
}

export function parseListOptions(options: ListOptions): { filter: Filter; page: Page } {
  refuseUnknownOptions('list', options, ['type', 'state', 'ended', 'limit', 'after', 'order']);
  const { type, state, ended, limit = 100, order = 'oldest' } = options;
  const after = options.after === undefined ? undefined : checkId(options.after);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE) {
    throw new InvalidInputError(
      `list: "limit" must be a whole number from 1 to ${MAX_PAGE}, got ${quote(limit)}`,
    );
  }
  if (![undefined, true, false].includes(ended))
    throw new InvalidInputError(`list: "ended" must be true or false, got ${quote(ended)}`);
  if (after !== undefined && !isJobId(after))
    throw new InvalidInputError(`list: "after" must be a job id, got ${quote(after)}`);
  if (!ORDERS.includes(order))
    throw new InvalidInputError(`list: unknown order ${quote(order)}; ${suggest(order, ORDERS)}`);
  return {
    filter: {
      type: type === undefined ? undefined : typeOf(type),
      state: state === undefined ? undefined : parseState(state),
      ended,
    },
    page: { limit, after, newestFirst: order === 'newest' },
  };
}
