// When a timed job runs next, by its interval or its cron expression.
import { ticksOf } from './cron.js';
import { DAY_MS, firstInstant, nextClockChange, offsetAt, wallTime } from './zone.js';

export type Rule = { intervalMs: number } | { cron: string; timezone: string };

/** The first run of a new schedule: an interval starts at once, and cron at its next tick. */
export function firstRun(rule: Rule, now: Date): Date {
  return 'cron' in rule ? runAfter(rule, now) : now;
}

/** The run after one that started at `start`. It can be in the past, which means now, and once. */
export function runAfter(rule: Rule, start: Date): Date {
  return 'cron' in rule
    ? nextTick(rule.cron, rule.timezone, start)
    : new Date(start.getTime() + rule.intervalMs);
}

export { checkCron } from './cron.js';

function nextTick(cron: string, zone: string, after: Date): Date {
  const ticks = ticksOf(cron, wallTime(after.getTime(), zone));
  // A job for every hour goes by elapsed time, so it also runs in the hour that is repeated.
  if (ticks.fields.hour.values.length === 24) return nextHourlyTick(cron, zone, after.getTime());
  // A job for set hours goes by the wall clock, so it runs once when the clocks change.
  for (;;) {
    const instant = firstInstant(ticks.next().getTime(), zone);
    if (instant > after.getTime()) return new Date(instant);
  }
}

// Follows the clocks through one stretch with a constant offset at a time.
function nextHourlyTick(cron: string, zone: string, after: number): Date {
  for (let from = after; ;) {
    const offset = offsetAt(from + 1, zone);
    const tick =
      ticksOf(cron, from + offset)
        .next()
        .getTime() - offset;
    const horizon = Math.min(tick, from + DAY_MS);
    const change = nextClockChange(from + 1, horizon, zone);
    if (change === undefined && horizon === tick) return new Date(tick);
    from = change === undefined ? Math.max(horizon, tick - DAY_MS) : change - 1;
  }
}
