import fc from 'fast-check';
import { laneOf } from '../../src/definitions/lane.js';
import { QueuedJob } from '../../src/index.js';
import { allocate } from '../../src/scheduler/allocate.js';
import { conditionsOf, decide } from '../../src/scheduler/policy.js';
import { Capacities } from '../../src/scheduler/capacity.js';
import { Usage } from '../../src/scheduler/usage.js';
import { Rollbacks } from '../../src/scheduler/versions.js';

const [MINUTE, DAY] = [60_000, 86_400_000];
const SEEDED = { seed: 11, numRuns: 400 };
const heavy = new QueuedJob('heavy', { timeSensitivity: 'insensitive' });
const workerFor = (types, slots = 4) => ({
  id: 1,
  slots,
  channels: [{ name: 'channel', queue: 'default', types }],
});

function ask(now, window, { job = heavy, paused = [], served = true, ...subject } = {}) {
  const conditions = conditionsOf({
    now: new Date(now),
    window,
    paused,
    workers: served ? [workerFor([job.type])] : [],
  });
  return decide(
    { type: job.type, lane: '', ...subject },
    new Usage(job.type, job.spec),
    conditions,
  );
}

test('in the window 23:00-03:00 a job due at 02:59:59 starts, and one due at 03:00:00 waits until 23:00', () => {
  expect(ask('2031-01-10T02:59:59Z', '23:00-03:00')).toBeNull();
  expect(ask('2031-01-10T03:00:00Z', '23:00-03:00')).toMatchObject({
    reason: 'window',
    until: new Date('2031-01-10T23:00:00Z'),
  });
});

describe('for any window, around the nights on which the clocks change', () => {
  const CHANGES = [
    ...[
      ['Europe/Berlin', '2031-03-30T01:00Z'],
      ['Europe/Berlin', '2031-10-26T01:00Z'],
      ['America/Sao_Paulo', '2018-11-04T03:00Z'],
    ],
    ...[
      ['America/Sao_Paulo', '2018-02-18T02:00Z'],
      ['Australia/Lord_Howe', '2031-04-05T15:00Z'],
      ['Asia/Kathmandu', '2031-01-01T00:00Z'],
    ],
  ];
  const minute = fc.integer({ min: 0, max: 95 }).map((quarter) => quarter * 15);
  const clock = (minutes) => new Date(minutes * MINUTE).toISOString().slice(11, 16);
  const situation = fc
    .record({
      change: fc.constantFrom(...CHANGES),
      start: minute,
      end: minute,
      offset: fc.integer({ min: -DAY, max: DAY }),
      share: fc.double({ min: 0, max: 1, maxExcluded: true, noNaN: true }),
    })
    .filter(({ start, end }) => start !== end)
    .map(({ change: [zone, at], offset, ...rest }) => ({
      ...rest,
      zone,
      at: Date.parse(at),
      now: Date.parse(at) + offset,
      window: `${clock(rest.start)}-${clock(rest.end)} ${zone}`,
    }));

  test('a job is released exactly when the wall clock is inside it, the repeated hour aside', () => {
    fc.assert(
      fc.property(situation, ({ zone, start, end, now, at, window }) => {
        fc.pre(now < at || now >= at + 60 * MINUTE);
        const wall = new Date(now)
          .toLocaleTimeString('en-GB', { timeZone: zone, hourCycle: 'h23' })
          .slice(0, 5);
        const inside =
          start < end
            ? wall >= clock(start) && wall < clock(end)
            : wall >= clock(start) || wall < clock(end);
        expect(ask(now, window) === null).toBe(inside);
      }),
      SEEDED,
    );
  });

  test('a job that waits is released at the time it was told, within two days, and at no time before', () => {
    fc.assert(
      fc.property(situation, ({ now, window, share }) => {
        const wait = ask(now, window);
        fc.pre(wait !== null);
        expect(wait.until - now).toBeGreaterThan(0);
        expect(wait.until - now).toBeLessThanOrEqual(2 * DAY);
        expect(ask(wait.until, window)).toBeNull();
        for (const before of [wait.until - 1, now + Math.floor(share * (wait.until - now))])
          expect(ask(before, window)).toEqual(wait);
      }),
      SEEDED,
    );
  });

  test('a job is released only if nothing stands against it, and any reason given is a true one', () => {
    const facts = fc.record({
      delay: fc.integer({ min: -2, max: 2 }),
      isPaused: fc.boolean(),
      served: fc.boolean(),
      forced: fc.boolean(),
      sensitive: fc.boolean(),
    });
    fc.assert(
      fc.property(
        situation,
        facts,
        ({ now, window }, { delay, isPaused, served, forced, sensitive }) => {
          const job = sensitive ? new QueuedJob('light') : heavy;
          const wait = ask(now, window, {
            job,
            served,
            forced,
            runAt: new Date(now + delay),
            paused: isPaused ? ['default'] : ['other'],
          });
          const against = {
            time: delay > 0,
            paused: isPaused,
            'no-worker': !served,
            window: !forced && !sensitive && ask(now, window) !== null,
          };
          expect(wait ? against[wait.reason] : !Object.values(against).includes(true)).toBe(true);
        },
      ),
      SEEDED,
    );
  });
});

test('an allocation keeps every limit, fills the room if it can, and passes over no higher priority', () => {
  const type = fc.record({
    options: fc.constantFrom(
      {},
      { allowParallelRuns: false },
      { concurrency: { limit: 3 } },
      { concurrency: { limit: 2, by: 'uid' } },
      { rateLimit: { limit: 2, per: 1, by: 'uid' } },
    ),
    jobs: fc.array(fc.record({ uid: fc.nat(2), priority: fc.nat(2) }), { maxLength: 15 }),
  });
  fc.assert(
    fc.property(
      fc.array(type, { minLength: 1, maxLength: 4 }),
      fc.integer({ min: 1, max: 6 }),
      (types, slots) => {
        const snapshot = {
          now: new Date(0),
          window: 'off',
          paused: [],
          inFlight: [],
          workers: [
            workerFor(
              types.map((_, index) => `t${index}`),
              slots,
            ),
          ],
        };
        const capacities = new Capacities();
        capacities.update(snapshot);
        const lines = types.map(({ options, jobs }, index) => {
          const { spec } = new QueuedJob('job', options);
          const due = jobs
            .map((job, n) => ({
              ...job,
              id: `${index}.${n}`,
              lane: laneOf(spec, '', job),
              forced: false,
            }))
            .sort((a, b) => b.priority - a.priority);
          return {
            usage: new Usage(`t${index}`, spec),
            capacities: capacities.serving(`t${index}`),
            jobs: due,
            allLanes: false,
            options,
          };
        });
        const chosen = new Set(
          allocate(lines, conditionsOf(snapshot), () => {}).map((it) => it.job),
        );

        expect(chosen.size).toBeLessThanOrEqual(2 * slots + types.length);
        for (const { jobs, options } of lines) {
          const { limit = Infinity, by } =
            options.allowParallelRuns === false
              ? { limit: 1 }
              : (options.concurrency ?? options.rateLimit ?? {});
          for (const job of jobs) {
            const beside = jobs.filter(
              (it) => chosen.has(it) && (!by || it.uid === job.uid),
            ).length;
            expect(beside).toBeLessThanOrEqual(limit);
            if (chosen.has(job) || beside === limit) continue;
            expect([...chosen].filter((it) => it.priority < job.priority)).toEqual([]);
            expect(chosen.size).toBeGreaterThanOrEqual(2 * slots);
          }
        }
      },
    ),
    SEEDED,
  );
});

test('jobs that keep jumping the queue cannot starve those that wait their turn', () => {
  const capacities = new Capacities();
  capacities.update({ now: new Date(0), inFlight: [], workers: [workerFor(['job'])] });
  const [room] = capacities.serving('job');
  room.add(0);
  const granted = Array.from({ length: 100 }, () => room.jump(true));
  expect(granted[0]).toBe(true);
  expect(granted.slice(20).filter(Boolean)).toHaveLength(40);
});

test('an older definition returns only after the newer one has been without workers for a minute', () => {
  const versions = (newerLive) => [
    { type: 'job', version: 'new', inForce: true, live: newerLive },
    { type: 'job', version: 'old', inForce: false, live: true },
  ];
  const rollbacks = new Rollbacks();
  const at = (seconds, newerLive) =>
    rollbacks.due(versions(newerLive), seconds * 1000).map(({ to }) => to.version);
  expect([at(0, false), at(50, true), at(70, false), at(129, false), at(130, false)]).toEqual([
    [],
    [],
    [],
    [],
    ['old'],
  ]);
});
