import { createFolder } from '../support/folders.js';
import { OWN_SCHEDULES } from './app.js';
import { INVARIANTS } from './invariants.js';
import { buildWithout, SABOTAGES } from './sabotage.js';

const start = (id, type, more = {}) => ({
  event: 'start',
  id,
  type: `chaos:${type}`,
  at: 100,
  isNew: true,
  ...more,
});
const held = (type, from, to, uid = 1) => ({ event: 'held', type: `chaos:${type}`, from, to, uid });

const uids = Array.from({ length: OWN_SCHEDULES }, (_, uid) => uid);
const ownSchedule = (uid) => ({
  id: `1${uid}`,
  type: 'chaos:own-rule',
  state: 'waiting',
  recurs: true,
  uid,
});

function soundRun() {
  return {
    ...{ calmAt: 50, windowOpenedAt: 50, crashes: [], claims: [] },
    acknowledged: [{ id: '1', type: 'chaos:plain' }],
    ledger: [
      { id: '1', type: 'chaos:plain', state: 'completed' },
      { id: '2', type: 'chaos:tick', state: 'waiting', recurs: true, firstDueAt: 0 },
      { id: '3', type: 'chaos:cron', state: 'waiting', recurs: true, firstDueAt: 0 },
      ...uids.map(ownSchedule),
    ],
    effects: [{ job: '1', step: 0 }],
    record: [
      start('1', 'plain'),
      ...['tick', 'tick', 'cron', 'cron'].map((type) => start('9', type)),
      ...[...uids, ...uids].map((uid) => start('9', 'own-rule', { uid, at: 300 })),
      held('serial', 0, 5),
      held('serial', 5, 9),
      held('keyed', 0, 9),
      held('keyed', 0, 9),
      held('keyed', 0, 9, 2),
    ],
  };
}

const broken = (run) => Object.keys(INVARIANTS).filter((name) => INVARIANTS[name](run).length > 0);

test('a sound run breaks no invariant', () => {
  expect(broken(soundRun())).toEqual([]);
});

test.each([
  ['a lost job', /acknowledged/, (run) => run.acknowledged.push({ id: '7', type: 'chaos:plain' })],
  ['a doubled effect', /effect/, (run) => run.effects.push({ job: '1', step: 0 })],
  ['a missing effect', /effect/, (run) => run.effects.pop()],
  ['an effect with no completion', /effect/, (run) => run.effects.push({ job: '2', step: 0 })],
  ['two no-parallel runs together', /limit/, (run) => run.record.push(held('serial', 4, 6))],
  ['three runs for one key', /limit/, (run) => run.record.push(held('keyed', 1, 2))],
  [
    'too many starts in a period',
    /limit/,
    (run) =>
      run.claims.push(
        ...Array.from({ length: 11 }, (_, n) => ({ type: 'chaos:rated', at: n * 99 })),
      ),
  ],
  ['an early start', /early/, (run) => run.record.push(start('4', 'later', { notBefore: 101 }))],
  [
    'a start outside the window',
    /early/,
    (run) => run.record.push(start('4', 'nightly', { at: 49 })),
  ],
  [
    'a run that was rolled back',
    /rolled back/,
    (run) => run.record.push(start('4', 'plain', { rolledBack: true })),
  ],
  ['a schedule that ended', /schedule/, (run) => (run.ledger[1].recurs = false)],
  ['a schedule that was added again and ended', /added again/, (run) => run.ledger.pop()],
  [
    'a schedule that was added again and doubled',
    /added again/,
    (run) => run.ledger.push(ownSchedule(0)),
  ],
  [
    'an attempt that a fault has spent',
    /attempt/,
    (run) => run.claims.push({ outcome: 'failed', error: 'no connection' }),
  ],
  ['a schedule that stalled', /schedule/, (run) => (run.calmAt = 200)],
  [
    'a doubled tick',
    /schedule/,
    (run) => run.ledger.push({ id: '4', type: 'chaos:cron', state: 'waiting', firstDueAt: 0 }),
  ],
])('%s is noticed', (_, invariant, spoil) => {
  const run = soundRun();
  spoil(run);
  expect(broken(run)).toEqual([expect.stringMatching(invariant)]);
});

test.each(Object.keys(SABOTAGES))(
  'the code that --without %s takes out is still there to take',
  (safeguard) => {
    expect(buildWithout(safeguard, createFolder())).toMatch(/main\.js$/);
  },
);
