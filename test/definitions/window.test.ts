// The maintenance window opens and closes by the wall clock of its zone.
import fc from 'fast-check';
import {
  formatWindow,
  openingAt,
  parseWindow,
  refuseAmbiguousWindow,
} from '../../src/definitions/window.js';
import { refusal } from '../support/refusal.js';
import { CHANGES, HOUR, MINUTE, quartersAround } from './clock-changes.js';

function opening(text, now) {
  const { opens, closes } = openingAt(parseWindow(text), new Date(now));
  return [opens, closes].map((date) => date.toISOString().slice(5, 16));
}

test.each([
  [' OFF ', 'off'],
  ['100', 'off'],
  ['1', '01:00-05:00 UTC'],
  ['22', '22:00-02:00 UTC'],
  ['1:00 – 5:30  europe/berlin', '01:00-05:30 Europe/Berlin'],
  ...['none', 'Disabled', 'always'].map((text) => [text, 'off']),
  ...[
    '1-5',
    '1am-5am',
    '1-5am',
    '1 a.m. to 5 A.M.',
    '0100-0500',
    '1h-5h',
    '01.00—05.00',
    '01:00:00-05:00:00',
    '1am',
    '01:00',
    '1-5 Z',
  ].map((text) => [text, '01:00-05:00 UTC']),
  ...['22-2', '10pm-2am', '10-2am', '10pm-2'].map((text) => [text, '22:00-02:00 UTC']),
  ['1-5pm', '13:00-17:00 UTC'],
  ['12am-12:30pm', '00:00-12:30 UTC'],
  ['midnight-6am America/New York', '00:00-06:00 America/New_York'],
  ['1-5 America/Adak', '01:00-05:00 America/Adak'],
  ['1 Europe/Berlin', '01:00-05:00 Europe/Berlin'],
  ['9:00-5:00', '09:00-05:00 UTC'],
  ...['1-5 +02:00', '1-5 UTC+2', '1-5 (gmt+0200)', '01:00-05:00+02', '1-5 UTC +2'].map((text) => [
    text,
    '01:00-05:00 UTC+02:00',
  ]),
  ['01:00-05:00 -03:30', '01:00-05:00 UTC-03:30'],
  ['00:00-24:00', '00:00-24:00 UTC'],
  ['23:00-03:00 Asia/Kathmandu', '23:00-03:00 Asia/Kathmandu'],
])('%j is stored as %j, which reads back the same', (given, stored) => {
  expect(formatWindow(parseWindow(given))).toBe(stored);
  expect(parseWindow(stored)).toEqual(parseWindow(given));
});

test.each([
  ...['', '24', '-1', '13pm-5am', '1-5-7', '25:00-03:00', '01:60-03:00', '01:00-24:01'].map(
    (text) => [text, 'must be "off", a range'],
  ),
  ['9-5', 'write "09:00-17:00" or "09:00-05:00"'],
  ['1-5 +25:00', 'unknown time zone'],
  ['03:00-03:00', 'ends when it starts'],
  ['01:00-05:00 Europe/Berln', 'did you mean "Europe/Berlin"?'],
  ['01:00-05:00 EST', 'unknown time zone "EST"'],
])('%j is refused', (given, message) => {
  expect(refusal(() => parseWindow(given))).toContain(message);
});

test('a released spelling with two meanings is refused only when a person types it', () => {
  expect(refusal(() => refuseAmbiguousWindow('9:00-5:00'))).toContain(
    '"09:00-17:00" or "09:00-05:00"',
  );
  expect(refusal(() => refuseAmbiguousWindow('1-5 Etc/GMT+2'))).toContain('"UTC-2" or "UTC+2"');
  for (const text of ['09:00-05:00', '11:00-10:30', '23-3', 'off'])
    expect(refuseAmbiguousWindow(text)).toBeUndefined();
});

test('UTC+2 is two hours ahead of UTC, in summer and in winter', () => {
  expect(opening('3-5 UTC+2', '2024-06-02T00:00Z')).toEqual(['06-02T01:00', '06-02T03:00']);
  expect(opening('3-5 -05:30', '2024-01-02T00:00Z')).toEqual(['01-02T08:30', '01-02T10:30']);
});

test('a window over midnight is open at 02:59:59, and at 03:00:00 next opens at 23:00', () => {
  expect(opening('23:00-03:00', '2024-06-02T02:59:59Z')).toEqual(['06-01T23:00', '06-02T03:00']);
  expect(opening('23:00-03:00', '2024-06-02T03:00:00Z')).toEqual(['06-02T23:00', '06-03T03:00']);
});

test('a window inside the skipped hour next opens on the following night', () => {
  expect(opening('02:00-03:00 Europe/Berlin', '2024-03-30T12:00Z')).toEqual([
    '04-01T00:00',
    '04-01T01:00',
  ]);
});

test.each(CHANGES)('in %s around %s a window follows the clocks', (zone, change) => {
  // When the clocks go back, the window does not: it goes by the latest time that they have shown.
  let latest = 0;
  const quarters = quartersAround(zone, change).map(({ at, wall }) => {
    latest = Math.max(latest, wall);
    return { at, minute: (latest % (24 * HOUR)) / MINUTE };
  });
  const night = fc.integer({ min: -8, max: 16 }).map((quarter) => ((quarter + 96) % 96) * 15);
  const holds = fc.property(
    night,
    night,
    fc.integer({ min: 192, max: 330 }),
    (start, end, index) => {
      fc.pre(start !== end);
      const inside = ({ minute }) =>
        start < end ? minute >= start && minute < end : minute >= start || minute < end;
      const now = quarters[index].at;
      const { opens, closes } = openingAt({ start, end, zone }, new Date(now));
      expect(Math.max(now, opens.getTime())).toBe(quarters.slice(index).find(inside).at);
      expect(closes.getTime()).toBeGreaterThan(now);
      const within = quarters.filter(({ at }) => at >= opens && at < closes);
      expect(within.every(inside)).toBe(true);
    },
  );
  fc.assert(holds, { seed: 1, numRuns: 200 });
});
