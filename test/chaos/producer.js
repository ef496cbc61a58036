// Adds the jobs of a chaos run at an even pace, and remembers those whose adding was acknowledged.
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';
import { until } from '../harness/programs.js';
import { jobs, OWN_SCHEDULES } from './app.js';

const MIX = {
  plain: 141,
  keyed: 20,
  flaky: 8,
  later: 8,
  onlyNew: 8,
  steps: 4,
  snoozing: 4,
  slow: 2,
  serial: 2,
  rated: 1,
  isolated: 1,
  nightly: 1,
};
const BATCH = 50;

export function createProducer(client, databaseUrl, random) {
  const acknowledged = [];
  const deal = random.dealer(MIX);
  let serial = 0;

  /** An add that failed may still have happened, so the next try is a job of its own. */
  async function add(name, more) {
    const attempt = () => {
      const args = { n: serial++, ...more };
      return name === 'later'
        ? client.scheduleAfter(jobs.later, args, new Date(args.notBefore))
        : client.add(jobs[name], args);
    };
    const { id } = await until(() => attempt().catch(() => false), { everyMs: 100 });
    acknowledged.push({ id, type: jobs[name].type });
  }

  function argumentsFor(name) {
    if (name === 'later') return { notBefore: Date.now() + random.between(100, 5000) };
    return {
      uid: random.between(1, 5),
      ms: name === 'slow' ? random.between(500, 10_000) : random.between(0, 20),
    };
  }

  async function addAndRollBack() {
    const tx = new pg.Client(databaseUrl).on('error', () => {});
    try {
      await tx.connect();
      await tx.query('BEGIN');
      await client.add(jobs.plain, { n: serial++, rolledBack: true }, { tx });
      await setTimeout(50);
      await tx.query('ROLLBACK');
    } catch {
      // An outage rolls it back just as well.
    } finally {
      await tx.end();
    }
  }

  /** Their runs take long enough for many of these adds to arrive during one. */
  function addSchedules() {
    const argsList = Array.from({ length: OWN_SCHEDULES }, (_, uid) => ({ uid, ms: 500 }));
    return until(() => client.addMany(jobs.ownRule, argsList).catch(() => false), { everyMs: 100 });
  }

  return {
    acknowledged,
    addPoison: () => add('poison'),
    async produce(count, overMs) {
      const start = Date.now();
      for (let done = 0; done < count; done += BATCH) {
        const names = Array.from({ length: Math.min(BATCH, count - done) }, deal);
        await Promise.all([
          ...names.map((name) => add(name, argumentsFor(name))),
          random.chance(0.1) && addAndRollBack(),
          addSchedules(),
        ]);
        await setTimeout(Math.max(0, start + (overMs * (done + BATCH)) / count - Date.now()));
      }
    },
  };
}
