// What must hold after a chaos run. Each check gives the violations that it finds.
import { jobs, LIMITS, OWN_SCHEDULES, STEPS } from './app.js';

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items)
    (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item))).push(item);
  return groups;
}

const ofType = (items, { type }) => items.filter((it) => it.type === type);
const events = (record, event) => record.filter((it) => it.event === event);

function mostAtOnce(spans) {
  const edges = spans
    .flatMap(({ from, to }) => [
      [from, 1],
      [to, -1],
    ])
    .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  let [now, most] = [0, 0];
  for (const [, step] of edges) most = Math.max(most, (now += step));
  return most;
}

/**
 * `record` is what the handlers wrote, `effects` what their transactions committed, `ledger` every
 * job, and `claims` every start that the ledger knows. Times are epoch milliseconds.
 */
export const INVARIANTS = {
  'each acknowledged job ends'({ acknowledged, ledger, record }) {
    const states = new Map(ledger.map((job) => [job.id, job.state]));
    const errors = new Map(ledger.map((job) => [job.id, job.error]));
    const started = new Set(events(record, 'start').map((it) => it.id));
    return acknowledged
      .filter(
        ({ id, type }) =>
          !started.has(id) ||
          states.get(id) !== (type === jobs.poison.type ? 'failed' : 'completed'),
      )
      .map(
        ({ id, type }) =>
          `job ${id} (${type}) is ${states.get(id) ?? 'gone'}${started.has(id) ? '' : ' and never ran'}; its last error: ${errors.get(id)}`,
      );
  },

  'each effect happens exactly once'({ ledger, effects }) {
    const byJob = groupBy(effects, (it) => it.job);
    return ledger.flatMap(({ id, type, state }) => {
      const steps = (byJob.get(id) ?? []).map((it) => it.step).sort();
      const expected = Array.from(
        { length: type === jobs.steps.type ? STEPS + 1 : 1 },
        (_, step) => step,
      );
      const right =
        state === 'completed'
          ? String(steps) === String(expected)
          : !steps.includes(0) && new Set(steps).size === steps.length;
      return right ? [] : [`job ${id} (${type}) is ${state} with the effects [${steps}]`];
    });
  },

  'no limit is exceeded by runs that hold their claim'({ record, claims }) {
    const keyOf = ({ type, uid }) =>
      [jobs.keyed.type, jobs.ownRule.type].includes(type) ? `${type} for ${uid}` : type;
    const crowded = [...groupBy(events(record, 'held'), keyOf)]
      .map(([key, spans]) => ({
        key,
        most: mostAtOnce(spans),
        limit: spans[0].type === jobs.keyed.type ? LIMITS.keyed : 1,
      }))
      .filter(({ most, limit }) => most > limit)
      .map(({ key, most, limit }) => `${most} runs of ${key} at once, over the limit of ${limit}`);
    // By the ledger's times, since a frozen process reaches its handler long after its claim.
    const starts = mostAtOnce(
      ofType(claims, jobs.rated).map(({ at }) => ({ from: at, to: at + LIMITS.ratePerMs })),
    );
    return [
      ...crowded,
      ...(starts > LIMITS.rate
        ? [`${starts} starts in one period, over the rate of ${LIMITS.rate}`]
        : []),
    ];
  },

  'nothing starts early'({ record, windowOpenedAt }) {
    return events(record, 'start')
      .filter(
        ({ type, at, notBefore = 0 }) =>
          at < (type === jobs.nightly.type ? windowOpenedAt : notBefore),
      )
      .map(({ id, type }) => `job ${id} (${type}) started before its time or window`);
  },

  'nothing runs that was rolled back, or on a worker that does not know it'({ record, ledger }) {
    const ran = events(record, 'start').filter(
      (it) => it.rolledBack || (it.type === jobs.onlyNew.type && !it.isNew),
    );
    return [...ran, ...ledger.filter((job) => job.rolledBack)].map(
      ({ id, type }) => `job ${id} (${type}) should not have been there`,
    );
  },

  'each schedule goes on, and no tick is doubled'({ ledger, record, calmAt }) {
    return [
      [jobs.tick, LIMITS.tickMs],
      [jobs.cron, 2000],
    ].flatMap(([job, leastGap]) => {
      const runs = ofType(ledger, job);
      const carriers = runs.filter((it) => it.recurs).length;
      const since = ofType(events(record, 'start'), job).filter((it) => it.at > calmAt).length;
      const doubled = runs
        .slice(1)
        .filter((run, index) => run.firstDueAt - runs[index].firstDueAt < leastGap);
      return [
        ...(carriers === 1 ? [] : [`${job.type} has ${carriers} current runs`]),
        ...(since >= 2 ? [] : [`${job.type} ran ${since} times after the last fault`]),
        ...doubled.map(
          ({ id }) => `run ${id} of ${job.type} was due too soon after the one before`,
        ),
      ];
    });
  },

  'each schedule that is added again goes on, as one'({ ledger, record, calmAt }) {
    return Array.from({ length: OWN_SCHEDULES }, (_, uid) => uid).flatMap((uid) => {
      const own = (items) => ofType(items, jobs.ownRule).filter((it) => it.uid === uid);
      const schedules = own(ledger).filter((it) => it.recurs).length;
      const since = own(events(record, 'start')).filter((it) => it.at > calmAt).length;
      return schedules === 1 && since >= 2
        ? []
        : [
            `schedule ${uid} exists ${schedules} times, and ran ${since} times after the last fault`,
          ];
    });
  },

  'no fault spends an attempt'({ claims }) {
    return claims
      .filter(({ outcome, error }) => outcome === 'failed' && error !== 'on purpose')
      .map(({ type, error }) => `an attempt of ${type} failed: ${error}`);
  },

  'no process ends by an error of its own': ({ crashes }) => crashes,
};
