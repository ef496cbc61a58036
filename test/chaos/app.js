// The app that chaos runs load. Its handlers write a record to a file, which no fault touches, and
// their effects to the database through the ledger's transactions.
import { appendFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { defineApp, Job, QueuedJob, TimedJob } from 'nightshift';

const isNew = process.env.CHAOS_RELEASE === 'new';

export const LIMITS = { keyed: 2, rate: 10, ratePerMs: 1000, tickMs: 400 };
export const STEPS = 3;
/** How many schedules have a rule of their own. They are added again and again. */
export const OWN_SCHEDULES = 5;

class EverySecond extends Job {
  nextRun({ now, previous }) {
    return new Date(now.getTime() + (previous ? 1000 : 0));
  }
}

// Only the flaky job spends an attempt, since no fault may.
const usual = { queue: 'chaos', attempts: 2, backoff: '20ms' };
const queued = (name, options) => new QueuedJob(`chaos:${name}`, { ...usual, ...options });
const timed = (name, options) => new TimedJob(`chaos:${name}`, { ...usual, ...options });

export const jobs = {
  plain: queued('plain'),
  flaky: queued('flaky'),
  snoozing: queued('snoozing'),
  steps: queued('steps'),
  slow: queued('slow'),
  later: queued('later'),
  isolated: queued('isolated', { isolation: 'process', concurrency: { limit: 1 } }),
  serial: queued('serial', { allowParallelRuns: false }),
  keyed: queued('keyed', { concurrency: { limit: LIMITS.keyed, by: 'uid' } }),
  rated: queued('rated', { rateLimit: { limit: LIMITS.rate, per: LIMITS.ratePerMs / 1000 } }),
  nightly: queued('nightly', { timeSensitivity: 'insensitive' }),
  poison: queued('poison'),
  onlyNew: queued('only-new'),
  // The two releases disagree on it, as in a rolling deploy.
  tick: timed('tick', { interval: (LIMITS.tickMs + (isNew ? 100 : 0)) / 1000 }),
  cron: timed('cron', { cron: '*/2 * * * * *' }),
  ownRule: new EverySecond('chaos:own-rule', { ...usual, autoStart: false }),
};

/** One clock for all the processes of a machine. */
const monotonic = () => Number(process.hrtime.bigint()) / 1e6;
const write = (entry) => appendFileSync(process.env.CHAOS_RECORD, `${JSON.stringify(entry)}\n`);
const effect = (tx, { id }, step) => tx.query('INSERT INTO effects VALUES ($1, $2)', [id, step]);

/** A checkpoint that is accepted proves that the run held its claim all the time before it. */
async function proveClaim(context, type, from) {
  const to = monotonic();
  await context.checkpoint(null);
  write({ event: 'held', type, id: context.id, uid: context.args.uid, from, to });
}

const BEHAVIOURS = {
  flaky: ({ attempt }) => (attempt === 1 ? Promise.reject(new Error('on purpose')) : undefined),
  poison: () => process.kill(process.pid, 'SIGKILL'),
  async steps(context) {
    for (let step = context.resumeFrom ?? 1; step <= STEPS; step++) {
      await context.checkpoint(step + 1, (tx) => effect(tx, context, step));
      await setTimeout(context.args.ms);
    }
  },
};
const LIMITED = ['serial', 'keyed', 'isolated', 'tick', 'cron', 'ownRule'];

function handlerFor(name, { type }) {
  return async (context) => {
    const from = monotonic();
    write({
      event: 'start',
      type,
      id: context.id,
      at: Date.now(),
      isNew,
      uid: context.args.uid,
      rolledBack: context.args.rolledBack,
      notBefore: context.args.notBefore,
    });
    if (name === 'snoozing' && !context.resumeFrom)
      return context.checkpoint(true).then(() => context.snooze('50ms'));
    // It pays no heed to its signal, which is the hard case for the engine.
    await setTimeout(context.args.ms ?? 5);
    await BEHAVIOURS[name]?.(context);
    if (LIMITED.includes(name)) await proveClaim(context, type, from);
    return context.transaction((tx) => effect(tx, context, 0).then(() => null));
  };
}

export default defineApp({
  id: 'chaos',
  register(app) {
    for (const [name, job] of Object.entries(jobs)) {
      if (isNew || job !== jobs.onlyNew) app.job(job, handlerFor(name, job));
    }
  },
});
