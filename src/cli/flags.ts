// Parsers for the values of flags.
import { InvalidInputError, quote } from '../core/errors.js';
import { toMilliseconds } from '../definitions/duration.js';

export function wholeNumber(flag: string, most: number, least = 1): (text: string) => number {
  return (text) => {
    if (/^[+-]?\d+$/.test(text.trim()) && Number(text) >= least && Number(text) <= most)
      return Number(text);
    throw new InvalidInputError(
      `${flag} must be a whole number from ${least} to ${most}, got ${quote(text)}`,
    );
  };
}

/** For a flag that can be given several times. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function commaList(text: string, earlier: string[] = []): string[] {
  const names = text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
  if (names.length === 0)
    throw new InvalidInputError(`expected names separated by commas, got ${quote(text)}`);
  return [...earlier, ...names];
}

const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;
// Ten digits are read as a Unix time. As seconds from now, they would be decades away.
const UNIX_TIME = /^\d{10}$/;

/** An ISO date and time, local unless it has an offset; a Unix time; or a duration from `now`. */
export function parseTime(flag: string, given: string, now: Date): Date {
  const text = given.trim();
  if (UNIX_TIME.test(text)) return new Date(Number(text) * 1000);
  const ms = toMilliseconds(text.replace(/^\+/, ''));
  if (ms !== undefined) return new Date(now.getTime() + ms);
  const [, day = '', time = '00:00', offset = ''] = ISO_TIME.exec(text) ?? [];
  const date = new Date(`${day}T${time}${offset.toUpperCase()}`);
  // Date silently turns 30 February into a day in March, so check that the day is unchanged.
  if (day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day))
    return date;
  throw new InvalidInputError(
    `${flag} must be a time such as 2030-01-31T09:00:00Z or a delay such as 10m, got ${quote(given)}`,
  );
}
