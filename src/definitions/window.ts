// The maintenance window: the hours of each day in which time-insensitive jobs may start.
import { InvalidInputError, quote } from '../core/errors.js';
import { nearest } from '../core/nearest.js';
import {
  DAY_MS,
  findZone,
  firstInstant,
  formatClock,
  twoMeaningsOfZone,
  wallTime,
} from './zone.js';

export interface Window {
  /** Minutes after midnight. An end that is not after the start falls on the next day. */
  start: number;
  end: number;
  zone: string;
}

const CLOCK = String.raw`(noon|midnight|(?:\d{1,2}(?:[:.h][0-5]\d(?::00)?|h)?|\d\d[0-5]\d)(?:\s*[ap]\.?m\b\.?)?)(?![\d:.])`;
const RANGE = RegExp(
  String.raw`^(?:from\s+)?${CLOCK}(?:\s*(?:[-–—]|to|until)\s*${CLOCK})?(?:[\s,]+([a-z(+−-].*)|([+z].*))?$`,
  'i',
);
// 100 is how Nextcloud writes "no window".
const NO_WINDOW = /^(off|none|no|false|disabled|always|100)$/i;
const MINUTES_A_DAY = 24 * 60;
const HALF_A_DAY = MINUTES_A_DAY / 2;
const USUAL_LENGTH = 4 * 60;

interface Clock {
  /** After midnight, and NaN if there is no such time. */
  minutes: number;
  /** `12h` has am or pm. `either` has neither, and could be on both clocks, as 5:00 but not 05:00 or 17:00. */
  kind: '12h' | '24h' | 'either';
}

/** Null means that there is no window, and jobs start at any time. */
export function parseWindow(given: string): Window | null {
  const text = given.trim();
  if (NO_WINDOW.test(text)) return null;
  const { from, to, zone } = split(text);
  const [start, end] = minutesOf(from, to);
  if (!(start < MINUTES_A_DAY && end <= MINUTES_A_DAY)) {
    throw new InvalidInputError(
      `maintenance_window must be "off", a range such as "01:00-05:00 Europe/Berlin", or a start hour in UTC from 0 to 23, got ${quote(given)}`,
    );
  }
  if (start === end) {
    throw new InvalidInputError(
      `maintenance_window ${quote(text)} ends when it starts; use "off" to allow any time`,
    );
  }
  // "9:00-5:00" has always been on the 24-hour clock, but "9-5" has no meaning to keep.
  if (!/^\d+:\d\d\s*[-–]\s*\d+:\d\d/.test(text)) refuseOfficeHours(text);
  return { start, end, zone: parseZone('maintenance_window', zone) };
}

/** For what a person has typed, who can be asked again: it refuses what has two meanings. */
export function refuseAmbiguousWindow(given: string): void {
  refuseOfficeHours(given.trim());
  const meanings = twoMeaningsOfZone(split(given.trim()).zone);
  if (meanings) throw new InvalidInputError(`maintenance_window: ${meanings}`);
}

function refuseOfficeHours(text: string): void {
  const { from, to } = split(text);
  if (from.kind !== 'either' || to?.kind !== 'either' || to.minutes >= from.minutes) return;
  // From 10:00 on, the 24-hour clock has no leading zero by which to say that it is meant.
  if (to.minutes >= 10 * 60) return;
  const until = (end: number) => `"${formatClock(from.minutes)}-${formatClock(end)}"`;
  throw new InvalidInputError(
    `maintenance_window: ${quote(text)} is ambiguous: it can end on the same day or on the next; write ${until(to.minutes + HALF_A_DAY)} or ${until(to.minutes)}`,
  );
}

function split(text: string): { from: Clock; to: Clock | undefined; zone: string } {
  const [, from = '', to, spaced, joined] = RANGE.exec(text) ?? [];
  return {
    from: readClock(from),
    to: to === undefined ? undefined : readClock(to),
    zone: (spaced ?? joined ?? 'UTC').replace(/^\((.*)\)$/, '$1'),
  };
}

function readClock(given: string): Clock {
  const text = given.toLowerCase().replace('noon', '12pm').replace('midnight', '12am');
  const [, hours = 'none', minutes = 0] = /^(\d\d?)[:.h]?(\d\d)?/.exec(text) ?? [];
  const [hour, half] = [Number(hours), /[ap]/.exec(text)?.[0]];
  const fitsTwelve = hour >= 1 && hour <= 12;
  if (half === undefined) {
    const kind = fitsTwelve && !hours.startsWith('0') ? 'either' : '24h';
    return { minutes: hour * 60 + Number(minutes), kind };
  }
  const start = fitsTwelve ? (hour % 12) * 60 + (half === 'p' ? HALF_A_DAY : 0) : NaN;
  return { minutes: start + Number(minutes), kind: '12h' };
}

function minutesOf(from: Clock, to: Clock | undefined): [start: number, end: number] {
  if (!to) return [from.minutes, (from.minutes + USUAL_LENGTH) % MINUTES_A_DAY];
  // In "10-2am" and "10pm-2", the side without am or pm is the one that makes the window shorter.
  const isLong = (to.minutes - from.minutes + MINUTES_A_DAY) % MINUTES_A_DAY > HALF_A_DAY;
  const settle = (one: Clock, other: Clock) =>
    isLong && one.kind === 'either' && other.kind === '12h'
      ? (one.minutes + HALF_A_DAY) % MINUTES_A_DAY
      : one.minutes;
  return [settle(from, to), settle(to, from)];
}

export function parseZone(subject: string, name: string): string {
  const zone = findZone(name);
  if (zone !== undefined) return zone;
  // An abbreviation is only ever part of a name by chance.
  const meant = /^[A-Z]{0,4}$/.test(name)
    ? undefined
    : nearest(name, Intl.supportedValuesOf('timeZone'));
  const advice = meant
    ? `did you mean "${meant}"?`
    : 'use a name such as "Europe/Berlin", or an offset such as "UTC+2"';
  throw new InvalidInputError(`${subject}: unknown time zone ${quote(name)}; ${advice}`);
}

export function formatWindow(window: Window | null): string {
  return window ? `${formatClock(window.start)}-${formatClock(window.end)} ${window.zone}` : 'off';
}

/** The opening that `now` falls in, or else the next one. It includes its start but not its end. */
export function openingAt({ start, end, zone }: Window, now: Date): { opens: Date; closes: Date } {
  const today = Math.floor(wallTime(now.getTime(), zone) / DAY_MS) * DAY_MS;
  for (let day = today - DAY_MS; ; day += DAY_MS) {
    const opens = firstInstant(day + start * 60_000, zone);
    const closes = firstInstant(day + (end > start ? end : end + MINUTES_A_DAY) * 60_000, zone);
    // A window inside the hour that the clocks skip does not open on that night.
    if (closes > now.getTime() && closes > opens)
      return { opens: new Date(opens), closes: new Date(closes) };
  }
}
