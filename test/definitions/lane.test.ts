// Jobs share a lane exactly when they share their keys under the limits of their type.
import { isCurrentLane, keysOf, laneOf, twinKey } from '../../src/definitions/lane.js';
import { QueuedJob, TimedJob } from '../../src/index.js';

const { spec } = new QueuedJob('a', {
  concurrency: { limit: 1, by: 'uid' },
  rateLimit: { limit: 1, per: 1, by: 'host' },
});
const keys = (args) => keysOf(spec, laneOf(spec, '', args));

test('each limit has a key of its own, whatever the values contain', () => {
  const [one, other] = [keys({ uid: 'a|b', host: 'x' }), keys({ uid: 'a|b', host: 'y', n: 1 })];
  expect(one.concurrency).toBe(other.concurrency);
  expect(one.rate).not.toBe(other.rate);
  expect(keys({ uid: 1 })).not.toEqual(keys({ uid: '1' }));
  expect(keys({ uid: { a: 1, b: 2 } })).toEqual(keys({ uid: { b: 2, a: 1 } }));
});

test('a type without keys has one lane, and each schedule has its own', () => {
  expect(laneOf(new QueuedJob('a').spec, twinKey('a', '{"uid":1}'), { uid: 1 })).toBe('');
  const timed = new TimedJob('a', { interval: 1 }).spec;
  expect(laneOf(timed, twinKey('a', '{}'), {})).not.toBe(
    laneOf(timed, twinKey('a', '{"n":1}'), { n: 1 }),
  );
  expect([spec, timed].map((it) => isCurrentLane(it, laneOf(spec, '0', {})))).toEqual([
    true,
    false,
  ]);
});
