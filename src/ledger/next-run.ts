// Works out when schedules run, whether by an interval, a cron expression or a rule of the job's
// own. This is pure: the leader, workers, producers and the testbed all plan through it.
import { errorMessage } from '../core/errors.js';
import { parseArguments } from '../definitions/arguments.js';
import { isJob, type AnyJob, type PreviousRun, type RuleInput } from '../definitions/job.js';
import { firstRun, runAfter } from '../definitions/rule.js';
import { checkDate, newJob, type JobType, type NewJob } from './new-job.js';

export interface ScheduleState {
  id: string;
  twinKey: string;
  /** Its arguments as the handler gets them. Only a rule of the job's own asks for them. */
  args: () => unknown;
  /** The id of its current run. */
  jobId: string;
  /** That run, if it has ended. */
  previous: PreviousRun | null;
}

export type Plan = { scheduleId: string } & (
  | { kind: 'next'; runAt: Date; plannedFrom: Date }
  /** `heirId` names a twin schedule that goes on in its place. */
  | { kind: 'end'; heirId?: string }
  | { kind: 'broken'; message: string; thrown: unknown }
);

/** Null ends the schedule. */
function nextRun(jobType: JobType, { now, args, previous }: RuleInput<() => unknown>): Date | null {
  const rule = jobType.spec?.rule;
  // After the first run the published rule decides, since the leader has no app's code.
  if (previous && jobType.spec?.kind !== 'custom')
    return rule ? runAfter(rule, previous.startedAt) : null;
  // A producer that knows only the name of a job with its own rule makes the first run due at once.
  if (!isJob(jobType)) return rule ? firstRun(rule, now) : now;
  const { type } = jobType;
  const runAt = jobType.nextRun({ now, args: args(), previous });
  return runAt === null ? null : checkDate(`${type}: what nextRun gives`, runAt);
}

/** Undefined when the job's own rule says that there is nothing to run. */
export function planFirstRun(jobType: JobType, job: NewJob, now: Date): NewJob | undefined {
  const args = () => parseArguments(job.type, jobType.schema, JSON.parse(job.json));
  const runAt = nextRun(jobType, { now, args, previous: null });
  return runAt ? { ...job, runAt, plannedFrom: now } : undefined;
}

/** The first run of the schedule that a definition starts by itself, which is one with no arguments. */
export function planAutoStart(job: AnyJob, now: Date): NewJob | undefined {
  if (!job.autoStart || job.schema?.safeParse({}).success === false) return undefined;
  return planFirstRun(job, newJob(job, {}), now);
}

/**
 * What becomes of each of a type's schedules whose current run has ended. An add during a run, or in
 * two transactions at once, makes a twin of a schedule, and only one of such twins goes on.
 */
export function planNextRuns(jobType: JobType, schedules: ScheduleState[], now: Date): Plan[] {
  const rank = ({ previous, jobId }: ScheduleState) =>
    previous ? Number(jobId) : Number.MAX_VALUE;
  const byRank = schedules.toSorted((a, b) => rank(a) - rank(b));
  const survivors = new Map(byRank.map((schedule) => [schedule.twinKey, schedule.id]));
  return schedules.flatMap(({ id: scheduleId, twinKey, args, previous }): Plan[] => {
    if (!previous) return [];
    const heirId = survivors.get(twinKey);
    if (heirId !== scheduleId) return [{ scheduleId, kind: 'end', heirId }];
    try {
      const runAt = nextRun(jobType, { now, args, previous });
      if (!runAt) return [{ scheduleId, kind: 'end' }];
      return [{ scheduleId, kind: 'next', runAt, plannedFrom: previous.startedAt }];
    } catch (thrown) {
      // A published rule can name a time zone that only a worker's newer runtime knows.
      const cause = isJob(jobType) ? 'nextRun failed' : 'the scheduler cannot follow its rule';
      const message = `the schedule has no next run because ${cause}, and will be asked again in a minute: ${errorMessage(thrown)}`;
      return [{ scheduleId, kind: 'broken', message, thrown }];
    }
  });
}

/** A run that has ended, as a rule sees it. One that never started counts from when it would have. */
export function asPreviousRun(
  run: Omit<PreviousRun, 'startedAt'> & { startedAt: Date | null; runAt: Date },
): PreviousRun {
  const { state, finishedAt, result, runAt } = run;
  const startedAt = run.startedAt ?? (runAt > finishedAt ? runAt : finishedAt);
  return { state, startedAt, finishedAt, result };
}
