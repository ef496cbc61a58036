// Points in time as people type them and programs print them.
import { InvalidInputError, quote } from '../core/errors.js';
import { MONTHS, WEEKDAYS } from './cron-dialects.js';
import { durationInWords, parseTypedDuration, toMilliseconds, twoMeaningsOf } from './duration.js';
import { parseZone } from './window.js';
import { firstInstant, twoMeaningsOfZone } from './zone.js';

const YEAR = String.raw`(?<year>\d{4})`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const NAME = String.raw`(?<month>[a-z]{3,9})\.?`;
const DATES = [
  String.raw`${YEAR}[-/.](?<month>\d\d?)[-/.]${DAY}`,
  String.raw`${YEAR}(?<month>\d\d)(?<day>\d\d)`,
  String.raw`${DAY}\.(?<month>\d\d?)\.${YEAR}`,
  String.raw`${DAY}\.?[ -]${NAME}[ -]${YEAR}`,
  String.raw`${NAME} ${DAY},? ${YEAR}`,
].map((date) => RegExp(String.raw`^${date}(?:(?:T|_|,? (?:at )?)(?<rest>.+)|(?<zulu>Z))?$`, 'i'));
const DAY_OR_MONTH_FIRST = /^(\d\d?)[/-](\d\d?)[/-](\d{4})\b(.*)$/;
/** As `date` prints it, with the year last. */
const YEAR_LAST = /^([a-z]{3} \d\d?) (\d\d:.+) (\d{4})$/i;
const CLOCK =
  /^(?<hour>\d\d?)(?::?(?<minute>[0-5]\d)(?::?(?<second>[0-5]\d)(?:[.,](?<fraction>\d+))?)?)?(?![\d:.]) ?(?:(?<half>[ap])\.?m\b\.?)? ?(?<zone>.*)$/i;
// Ten digits are a Unix time, and thirteen are one in milliseconds. As seconds from now, they would be decades away.
const UNIX_TIME = /^@?(\d{10})$|^(\d{13})$/;

/** What a clock showed, in epoch milliseconds as if in UTC, and where it hangs if that was said. */
interface Reading {
  wall: number;
  zone: string | undefined;
}

/** A time that says its zone, as a server needs, which cannot know the sender's. */
export function parseInstant(subject: string, given: string): Date {
  const forms = 'a time with its offset or its zone, such as 2030-01-31T09:00:00Z';
  const reading = read(subject, given, forms);
  if (reading.zone === undefined) throw refusal(subject, given, forms);
  return instantOf(subject, reading);
}

/** A time, which is in `zone` unless it names another. */
export function parseTimeIn(subject: string, given: string, zone: string): Date {
  const reading = read(subject, given, 'a time such as 2030-01-31T09:00:00Z');
  return instantOf(subject, { ...reading, zone: reading.zone ?? zone });
}

/** A time, local unless it names a zone; a Unix time; or a delay from `now`. */
export function parseTime(
  subject: string,
  given: string,
  now: Date,
  warn: (message: string) => void = () => undefined,
): Date {
  const text = given.trim();
  if (/^now$/i.test(text)) return now;
  const delay = text.replace(/^(\+|in\s+)/i, '');
  const ms = toMilliseconds(delay);
  if (UNIX_TIME.test(text) || (ms === undefined && !twoMeaningsOf(delay))) {
    const forms = 'a time such as 2030-01-31T09:00:00Z or a delay such as 10m';
    return instantOf(subject, read(subject, given, forms));
  }
  if (ms !== undefined && delay === text) refuseDelayOrTime(subject, text, ms, now);
  return new Date(now.getTime() + parseTypedDuration(subject, delay, warn));
}

function refuseDelayOrTime(subject: string, text: string, ms: number, now: Date): void {
  const day = text.replace(/^((?:19|2\d)\d\d)(\d\d)(\d\d)$/, '$1-$2-$3');
  const isDay = day !== text && readDate(day) !== undefined;
  if (!isDay && !/^([01]?\d|2[0-3]):\d\d:\d\d$/.test(text)) return;
  const [meaning, spelling] = isDay
    ? [`the date ${day}`, day]
    : ['a time of day', `${now.toISOString().slice(0, 10)} ${text}`];
  throw new InvalidInputError(
    `${subject}: ${quote(text)} is ambiguous: it can mean ${meaning} or a delay of ${durationInWords(ms)}; write "${spelling}" or "+${text}"`,
  );
}

function read(subject: string, given: string, forms: string): Reading {
  const text = given.slice(0, 200).trim().replace(/\s+/g, ' ');
  const [, seconds, ms] = UNIX_TIME.exec(text) ?? [];
  if (seconds ?? ms) return { wall: Number(ms ?? Number(seconds) * 1000), zone: 'UTC' };

  const [, first = '', second = '', year, rest = ''] = DAY_OR_MONTH_FIRST.exec(text) ?? [];
  const iso = (month: string, day: string) =>
    `${year ?? ''}-${month.padStart(2, '0')}-${day.padStart(2, '0')}${rest}`;
  const spellings = year ? [...new Set([iso(first, second), iso(second, first)])] : [text];
  const [reading, other] = spellings.flatMap((it) => readDate(it) ?? []);
  if (!reading) throw refusal(subject, given, forms);
  if (other)
    throw refusal(
      subject,
      given,
      forms,
      `, which is ambiguous; write "${spellings.join('" or "')}"`,
    );
  return reading;
}

function readDate(given: string): Reading | undefined {
  const text = given
    .replace(/^([a-z]{3,9})\.?,? /i, (whole, word: string) =>
      indexIn(WEEKDAYS, word) < 0 ? whole : '',
    )
    .replace(YEAR_LAST, '$1 $3 $2');
  const found = DATES.map((date) => date.exec(text)?.groups).find(Boolean);
  if (!found) return undefined;
  const { year, month = '', day, rest = '', zulu } = found;
  const monthIndex = /^\d/.test(month) ? Number(month) - 1 : indexIn(MONTHS, month);
  const date = new Date(0);
  date.setUTCFullYear(Number(year), monthIndex, Number(day));
  // Date silently turns 30 February into a day in March.
  if (date.getUTCMonth() !== monthIndex) return undefined;
  if (!/^\d/.test(rest)) return { wall: date.getTime(), zone: zulu ?? zoneIn(rest) };

  const {
    hour,
    minute = 0,
    second = 0,
    fraction = '',
    half,
    zone = '',
  } = CLOCK.exec(rest)?.groups ?? {};
  if (half && !(Number(hour) >= 1 && Number(hour) <= 12)) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const seconds = (hours * 60 + Number(minute)) * 60 + Number(second);
  if (!(seconds <= 86_400)) return undefined;
  const ms = Number(fraction.padEnd(3, '0').slice(0, 3));
  return { wall: date.getTime() + seconds * 1000 + ms, zone: zoneIn(zone) };
}

/** An offset decides. JavaScript, Go and Temporal print the zone's name after it. */
function zoneIn(text: string): string | undefined {
  const [, offset] = /^((?:GMT|UTC)?[+-][\d:]+|Z)(?: ?[[(].*[\])]| [a-z]+)$/i.exec(text) ?? [];
  return offset ?? (text.replace(/^[[(](.*)[\])]$/, '$1') || undefined);
}

function instantOf(subject: string, { wall, zone }: Reading): Date {
  // Without its Z, an ISO time is read as local.
  if (zone === undefined) return new Date(new Date(wall).toISOString().slice(0, -1));
  const meanings = twoMeaningsOfZone(zone);
  if (meanings) throw new InvalidInputError(`${subject}: ${meanings}`);
  return new Date(firstInstant(wall, parseZone(subject, zone)));
}

const indexIn = (names: string[], word: string) =>
  names.findIndex((name) => name.startsWith(word.toLowerCase()));

const refusal = (subject: string, given: string, forms: string, more = '') =>
  new InvalidInputError(`${subject} must be ${forms}, got ${quote(given)}${more}`);
