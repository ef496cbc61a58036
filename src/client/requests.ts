// Checks what callers pass to the SDK, which plain JavaScript leaves unchecked.
import { errorMessage, InvalidInputError, quote } from '../core/errors.js';
import { refuseUnknownOptions, suggest } from '../core/nearest.js';
import { isJob } from '../definitions/job.js';
import { checkType } from '../definitions/name.js';
import { checkPriority } from '../definitions/options.js';
import { isJobId, parseState } from '../ledger/job.js';
import type { Page } from '../ledger/list.js';
import { checkDate, newJob, type JobType, type NewJob } from '../ledger/new-job.js';
import { planFirstRun } from '../ledger/next-run.js';
import type { AddOptions, JobRef, ListOptions } from './client.js';
import type { Filter } from './port.js';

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

export function checkAddOptions(type: string, options: AddOptions): void {
  refuseUnknownOptions(type, options, ['tx', 'priority', 'merge']);
  if (options.priority !== undefined) checkPriority(type, options.priority);
  if (![undefined, true, false].includes(options.merge)) {
    throw new InvalidInputError(
      `${type}: option "merge" must be true or false, got ${quote(options.merge)}`,
    );
  }
}

interface Terms extends AddOptions {
  runAt?: Date;
  traceParent?: string;
  /** For each job, the first run of its schedule, as a caller who has the definition worked it out. */
  firstRuns?: Date[];
}

/** The rows to add. A new schedule's first run is planned from the time that `clock` gives. */
export async function prepareJobs(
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
