// Durations are read as people write them, and nothing is guessed.
import {
  durationInWords,
  formatDuration,
  likelyMilliseconds,
  parseDuration,
  reviewDuration,
} from '../../src/definitions/duration.js';
import { refusal } from '../support/refusal.js';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

test.each([
  [0, 0],
  [1.5, 1500],
  ['90', 90_000],
  ['500ms', 500],
  ['15m', 900_000],
  [' 1H 30m ', 5_400_000],
  ['1.5 d', 129_600_000],
  ['2w', 1_209_600_000],
  ...[
    '10min',
    '10 minutes',
    '10 Mins',
    '10\u00a0min',
    '600 secs',
    'PT10M',
    'pt600s',
    '00:10:00',
  ].map((text) => [text, 10 * MINUTE]),
  ...['1 hour and 30 minutes', '1 hr, 30 min', '1.5 hours', 'PT1,5H', 'PT1H30M', '1H30M'].map(
    (text) => [text, 90 * MINUTE],
  ),
  ...['7 days', 'a week', 'P1W', 'P7D', '6 days 24:00:00'].map((text) => [text, 7 * DAY]),
  ...['1y', '1 year', 'P1Y'].map((text) => [text, 365 * DAY]),
  ...['6mo', '6 months', 'P6M'].map((text) => [text, 180 * DAY]),
  ['an hour', HOUR],
  ['.5s', 500],
  ['250 milliseconds', 250],
  ['6M', 6 * MINUTE],
])('%j is %d ms', (given, ms) => {
  expect(parseDuration('x', given)).toBe(ms);
});

test.each([
  -1,
  NaN,
  Infinity,
  '',
  '-5s',
  '5 moons',
  'P',
  'PT',
  'P1H',
  '1:30',
  '1h and',
  'min',
  '1h30',
  '1,5h',
  '1e3s',
  '40000d',
  null,
  true,
])('%p is refused with the valid forms', (given) => {
  expect(refusal(() => parseDuration('--grace', given))).toMatch(
    /^--grace must be .* '30s'.*, got /,
  );
});

test('a duration is shown in its two largest units', () => {
  expect([0, 999, 1000, 90_000, 3_601_000, 93_784_000].map(formatDuration)).toEqual([
    '0ms',
    '999ms',
    '1s',
    '1m 30s',
    '1h',
    '1d 2h',
  ]);
});

test.each([
  ['1M', '1 minute or 1 month; write "1min" or "1mo"'],
  [' 6 M', '6 minutes or 6 months'],
  ['6M 2d', '6 minutes or 6 months'],
  ['1y 6m', '6 minutes or 6 months'],
])('%j is ambiguous when a person types it', (text, meanings) => {
  expect(refusal(() => reviewDuration('x', text))).toContain(meanings);
});

test.each(['6m', '6MIN', '1H 30M', '5M30S', '2d 5M', 'P6M', 'PT6M', '500MS'])(
  '%j is not ambiguous',
  (text) => {
    expect(reviewDuration('x', text)).toBeUndefined();
  },
);

test('what no release has read, and has two meanings, is refused in code too', () => {
  expect(refusal(() => parseDuration('x', '1Y6M'))).toContain('6 minutes or 6 months');
});

test('a number looks like milliseconds if it is round in those and odd in seconds', () => {
  const ms = [
    500,
    1000,
    5000,
    '30000',
    60_000,
    300_000,
    900_000,
    3_600_000,
    43_200_000,
    86_400_000,
  ];
  const seconds = [
    0,
    30,
    300,
    600,
    900,
    1800,
    3600,
    18_000,
    86_400,
    432_000,
    2_592_000,
    31_536_000,
    '5000s',
  ];
  expect([...ms, ...seconds].filter(likelyMilliseconds)).toEqual(ms);
});

test('a duration is said back exactly', () => {
  expect([0, 1500, 30_000, 5_000_000, 31 * DAY].map(durationInWords)).toEqual([
    '0 seconds',
    '1 second 500 milliseconds',
    '30 seconds',
    '1 hour 23 minutes 20 seconds',
    '31 days',
  ]);
});
