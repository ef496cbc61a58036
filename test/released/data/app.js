// The app that both builds run. Under the release, with HANG set, some of its runs never end.
import { defineApp, Job, QueuedJob, TimedJob, z } from 'nightshift';

const HOUR = 3_600_000;
const isBeforeUpgrade = Boolean(process.env.HANG);
const hang = () => (isBeforeUpgrade ? new Promise(() => {}) : undefined);
const named = z.object({ name: z.string() });

class EveryThreeHours extends Job {
  nextRun({ now, args, previous }) {
    if (!previous) return now;
    if (args.name === 'undecided' && isBeforeUpgrade) throw new Error('the calendar is down');
    return new Date(previous.startedAt.getTime() + 3 * HOUR);
  }
}

class Once extends Job {
  nextRun({ now, previous }) {
    return previous ? null : now;
  }
}

function echo({ args, log, progress }) {
  log.info('echoing');
  progress(3, 4);
  return args;
}

function failAtFirst({ args, attempt, log }) {
  log.warn(`attempt ${attempt}`);
  if (attempt <= args.failures) throw new RangeError(`failure ${attempt}`);
  return 'at last';
}

async function goOnFromCheckpoint({ args, resumeFrom, checkpoint, progress, snooze }) {
  if (resumeFrom) return { resumeFrom };
  progress(1, 2);
  await checkpoint({ page: 7, of: args.name });
  return args.name === 'snoozed' ? snooze('1h') : hang();
}

async function tick({ args }) {
  if (args.name?.includes('in flight')) await hang();
  return 'ticked';
}

export default defineApp({
  id: 'format',
  register(app) {
    app.job(new QueuedJob('echo'), echo);
    app.job(new QueuedJob('mail', { queue: 'mail' }), echo);
    app.job(new QueuedJob('nightly', { timeSensitivity: 'insensitive' }), echo);
    app.job(new QueuedJob('rated', { rateLimit: { limit: 1, per: '1h' } }), echo);
    app.job(new QueuedJob('retry:soon', { attempts: 2, backoff: 0 }), failAtFirst);
    app.job(new QueuedJob('retry:late', { attempts: 2, backoff: '1h' }), failAtFirst);
    app.job(new QueuedJob('long'), goOnFromCheckpoint);
    app.job(new QueuedJob('serial', { allowParallelRuns: false }), hang);

    app.job(new TimedJob('interval', { interval: '1h', args: named }), tick);
    app.job(new TimedJob('cron', { cron: '0 0 29 2 *', timezone: 'UTC', args: named }), tick);
    app.job(new EveryThreeHours('own', { args: named }), tick);
    // These three start by themselves, which each must do only once.
    app.job(new TimedJob('automatic', { interval: '1h' }), tick);
    app.job(new TimedJob('removed', { interval: '1h' }), tick);
    app.job(new Once('once'), tick);
  },
});
