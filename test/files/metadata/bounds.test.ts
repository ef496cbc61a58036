// A search takes a time wherever it takes a whole number.
import { boundFromText } from '../../../src/files/metadata/values.js';

test.each([
  '1896080400',
  '2030-01-31T09:00',
  '2030-01-31 9:00',
  '2030-01-31 11:00 UTC+2',
  '31.01.2030 09:00',
  'Jan 31, 2030 9am',
])('%j is a number of seconds, and in UTC unless it says otherwise', (text) =>
  expect(boundFromText('taken', 'int', text)).toBe(1_896_080_400),
);

test('numbers and text stay what they are', () => {
  expect(['20300131', '-2030'].map((text) => boundFromText('n', 'int', text))).toEqual([
    20_300_131, -2030,
  ]);
  expect(boundFromText('title', 'string', '2030-01-31')).toBe('2030-01-31');
});
