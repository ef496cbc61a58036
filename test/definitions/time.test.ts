// Times are read as people type them and programs print them, and nothing is guessed.
import { parseInstant, parseTime, parseTimeIn } from '../../src/definitions/time.js';
import { refusal } from '../support/refusal.js';

const now = new Date('2030-01-01T00:00Z');
const after = (given) => parseTime('--after', given, now);

test.each([
  '1896080400',
  '@1896080400',
  '1896080400000',
  '2030-01-31t09:00:00z',
  '2030-01-31 09:00:00+00',
  '2030-01-31 09:00:00.000000+00',
  '2030-01-31 09:00:00 UTC',
  '2030-01-31 9:00 gmt',
  '2030-1-31 at 9am UTC',
  '2030/01/31 11:00 UTC+2',
  '2030-01-31 14:45 +0545',
  '2030-01-31T04:00-05',
  '2030-01-31 10:00 Europe/Berlin',
  '2030-01-31 1:00 AM America/Los_Angeles',
  '2030-01-31 10:00 Africa/Algiers',
  '2030-01-31T10:00:00+01:00[Europe/Berlin]',
  '2030-01-31 10:00:00 +0100 CET',
  '20300131T090000Z',
  'Thu, 31 Jan 2030 09:00:00 GMT',
  'Thu Jan 31 2030 10:00:00 GMT+0100 (Central European Standard Time)',
  'Thu Jan 31 09:00:00 UTC 2030',
  'January 31st, 2030 9:00 UTC',
  '31.01.2030 09:00 UTC',
  '1/31/2030, 9:00:00\u202fAM UTC',
  '31/01/2030 09:00Z',
])('%j is nine in the morning in UTC', (given) => {
  const time = new Date('2030-01-31T09:00Z');
  expect([after(given), parseInstant('x', given)]).toEqual([time, time]);
});

test.each([
  ['10m', '2030-01-01T00:10Z'],
  ['in 10 minutes', '2030-01-01T00:10Z'],
  ['PT10M', '2030-01-01T00:10Z'],
  [' +90 ', '2030-01-01T00:01:30Z'],
  ['+20300131', '2030-08-23T22:55:31Z'],
  ['31536000', '2031-01-01T00:00Z'],
  ['now', '2030-01-01T00:00Z'],
  ['2030-01-31t09:00:00.5z', '2030-01-31T09:00:00.500Z'],
  ['2030-01-31T24:00Z', '2030-02-01T00:00Z'],
  ['2030-01-31 12:30am UTC', '2030-01-31T00:30Z'],
  ['2030-07-31 10:00 Europe/Berlin', '2030-07-31T08:00Z'],
  ['2030-01-31', '2030-01-31T00:00'],
  ['2030-01-31 9:00', '2030-01-31T09:00'],
])('the time %j is %s', (given, time) => {
  expect(after(given)).toEqual(new Date(time));
});

test.each([
  '',
  'tomorrow',
  '2030-02-30',
  '2030-13-01',
  '2030-01-31T25:00',
  '2030-01-31 9:60',
  '2030-01-31 13pm',
  '01/02/2030',
  '-5m',
])('%j is no time', (given) => {
  expect(refusal(() => after(given))).toContain('--after must be a time such as');
});

test.each([
  ['20300131', 'the date 2030-01-31 or a delay of 234 days 22 hours'],
  ['09:00:00', 'a time of day or a delay of 9 hours'],
  ['01/02/2030', '"2030-01-02" or "2030-02-01"'],
  ['1M', '1 minute or 1 month'],
  ['2030-01-31 09:00 Etc/GMT+2', '"UTC-2" or "UTC+2"'],
  ['2030-01-31 09:00 IST', 'unknown time zone "IST"'],
])('%j has more than one meaning', (given, message) => {
  expect(refusal(() => after(given))).toContain(message);
});

test('a time without a zone is refused by a server, or takes the zone that is given', () => {
  expect(refusal(() => parseInstant('x', '2030-01-31 09:00'))).toContain('with its offset');
  expect(parseTimeIn('x', '2030-01-31 9:00', 'UTC+2')).toEqual(new Date('2030-01-31T07:00Z'));
});
