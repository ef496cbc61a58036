// Whether each schedule has fired, how late, and when it will next.
import type { Sql } from '../../db/sql.js';
import type { Args } from '../../definitions/arguments.js';
import type { Rule } from '../../definitions/rule.js';
import type { Spec } from '../../definitions/spec.js';
import { parseWindow } from '../../definitions/window.js';
import type { JobState } from '../../ledger/job.js';
import {
  pageOfSchedules,
  readMarks,
  readPastRuns,
  readPendingRuns,
  type PastRun,
} from '../../ledger/schedule-history.js';
import { readSnapshot, type Snapshot } from '../../ledger/snapshot.js';
import { explain } from '../../scheduler/explain.js';
import type { WaitingFor } from '../../scheduler/policy.js';
import { lateness } from './lateness.js';
import { openingsBetween, plannedStarts, STEP_MS } from './timeline.js';

interface ScheduleRun extends Omit<PastRun, 'twinKey'> {
  /** How long after it could have started it did, or has not so far. Null if it has not been due. */
  lateSeconds: number | null;
}

interface Schedule {
  type: string;
  args: Args;
  /** Null for a rule of the job's own. */
  rule: Rule | null;
  keepsToWindow: boolean;
  /** The run that is under way, or else the next. */
  current: ScheduleRun & { waitingFor: WaitingFor | null };
  /** The run that is under way or waits for a retry, or else the last that ended. It outlives pruning. */
  lastRun: ScheduleRun | null;
  /** The newest first. */
  recent: ScheduleRun[];
  timeline: {
    at: Date;
    state: Extract<JobState, 'completed' | 'failed' | 'running'> | 'planned';
  }[];
}

export interface Schedules {
  now: Date;
  from: Date;
  to: Date;
  window: { setting: string; openings: { opens: Date; closes: Date }[] };
  total: number;
  schedules: Schedule[];
}

const HALF_A_DAY_MS = 12 * 3_600_000;
const RECENT_RUNS = 10;

export async function readSchedules(
  sql: Sql,
  page: { type?: string; offset: number; limit: number },
): Promise<Schedules> {
  const [snapshot, { schedules: runs, total }] = await Promise.all([
    readSnapshot(sql),
    pageOfSchedules(sql, page),
  ]);
  const { now } = snapshot;
  const from = new Date(now.getTime() - HALF_A_DAY_MS);
  const to = new Date(now.getTime() + HALF_A_DAY_MS);
  const window = parseWindow(snapshot.window);
  const keys = [...new Set(runs.map((run) => run.twinKey))];
  const [reasons, pastRuns, marks] = await Promise.all([
    explain(sql, runs),
    readPastRuns(sql, keys, RECENT_RUNS),
    readMarks(sql, keys, from, STEP_MS),
  ]);

  // Many schedules of one type have the same cron ticks, which are slow to work out.
  const plans = new Map<string, Date[]>();
  const plan = (type: string, spec: Spec | undefined, first: Date) => {
    const key = `${type} ${first.getTime()}`;
    const bound = spec?.timeSensitivity === 'insensitive' ? window : null;
    const starts = plans.get(key) ?? plannedStarts(spec?.rule ?? null, bound, first, to);
    plans.set(key, starts);
    return starts;
  };

  const schedules = runs.map((run): Schedule => {
    const spec = snapshot.types.find((it) => it.type === run.type)?.spec;
    const describe = ({
      id,
      state,
      runAt,
      startedAt,
      finishedAt,
    }: Omit<PastRun, 'twinKey'>): ScheduleRun => {
      const at = state === 'waiting' || state === 'queued' ? now : startedAt;
      const late = at && lateness(spec, window, runAt, at);
      return {
        id,
        state,
        runAt,
        startedAt,
        finishedAt,
        lateSeconds: late === null ? null : late / 1000,
      };
    };
    const own = ({ twinKey }: { twinKey: string }) => twinKey === run.twinKey;
    const [next, ...later] = plan(run.type, spec, run.runAt > now ? run.runAt : now);
    const lastEnded = run.lastRun && {
      ...run.lastRun,
      runAt: new Date(run.lastRun.runAt),
      startedAt: new Date(run.lastRun.startedAt),
      finishedAt: new Date(run.lastRun.finishedAt),
    };
    const last = run.startedAt ? run : lastEnded;
    // Failed runs are kept for longer than completed ones, so the history alone can begin with an old failure.
    const past = [
      ...(lastEnded ? [lastEnded] : []),
      ...pastRuns.filter((it) => own(it) && it.id !== lastEnded?.id),
    ];
    return {
      lastRun: last && describe(last),
      type: run.type,
      args: run.args,
      rule: spec?.rule ?? null,
      keepsToWindow: window !== null && spec?.timeSensitivity === 'insensitive',
      current: { ...describe(run), waitingFor: reasons.get(run.id) ?? null },
      // The current run can have ended between the two readings.
      recent: past
        .filter((it) => it.id !== run.id)
        .sort((a, b) => Number(b.id) - Number(a.id))
        .slice(0, RECENT_RUNS)
        .map(describe),
      timeline: [
        ...marks.filter(own).map(({ at, failed }) => mark(at, failed ? 'failed' : 'completed')),
        ...(run.state === 'running' ? [mark(now, 'running')] : next ? [mark(next, 'planned')] : []),
        ...later.map((at) => mark(at, 'planned')),
      ],
    };
  });
  const openings = window ? openingsBetween(window, from, to) : [];
  return { now, from, to, window: { setting: snapshot.window, openings }, total, schedules };
}

function mark(at: Date, state: Schedule['timeline'][number]['state']) {
  return { at, state };
}

/** For each type with schedules, the seconds by which the most overdue of them has not started. */
export async function readScheduleLateness(
  sql: Sql,
  { now, window, types }: Snapshot,
): Promise<{ type: string; seconds: number }[]> {
  return (await readPendingRuns(sql)).map(({ type, dueAt }) => {
    const spec = types.find((it) => it.type === type)?.spec;
    return {
      type,
      seconds: ((dueAt && lateness(spec, parseWindow(window), dueAt, now)) ?? 0) / 1000,
    };
  });
}
