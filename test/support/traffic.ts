// A producer that goes on adding jobs while a test breaks something.
import { setTimeout } from 'node:timers/promises';
import { afterTest } from './cleanup.js';
import { until } from './until.js';

/** `cluster` is one of `createProcessCluster`. */
export function startTraffic({ jobs, effects }, type = 'effect') {
  const acknowledged = [];
  const refusals = [];
  let stopped = false;
  const adding = (async () => {
    for (let n = 0; !stopped; n++) {
      await jobs.add(type, { n, ms: 20 }).then(
        ({ id }) => acknowledged.push(id),
        (error) => refusals.push(error.message),
      );
      await setTimeout(30);
    }
  })();
  const stop = () => ((stopped = true), adding);
  afterTest(stop);
  const done = () =>
    effects().then(
      (rows) => rows.map(({ job }) => job),
      () => [],
    );

  return {
    refusals,
    /** Resolves once jobs that are added from now on have run. */
    async flows() {
      const from = acknowledged.length;
      await until(
        async () => acknowledged[from + 10] && (await done()).includes(acknowledged[from + 10]),
      );
    },
    /** Stops adding, and checks that each acknowledged job has had its effect, and had it once. */
    async expectNoneLost() {
      await stop();
      await until(async () =>
        ((ids) => acknowledged.every((id) => ids.includes(id)))(await done()),
      );
      const ids = await done();
      expect(new Set(ids).size).toBe(ids.length);
      expect((await jobs.counts({ type })).failed).toBe(0);
    },
  };
}
