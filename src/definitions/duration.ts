// Durations as people write them: a number of seconds, or text such as '1h30m', '7 days' or 'PT15M'.
import { InvalidInputError, quote } from '../core/errors.js';

export type Duration = number | string;

const DAY = 86_400_000;
const UNITS = {
  y: 365 * DAY,
  mo: 30 * DAY,
  w: 7 * DAY,
  d: DAY,
  h: 3_600_000,
  m: 60_000,
  s: 1000,
  ms: 1,
};
type Unit = keyof typeof UNITS;

const SPELLINGS: [Unit, RegExp][] = [
  ['y', /^(y|yrs?|years?)$/],
  ['mo', /^(mos?|mons?|months?)$/],
  ['w', /^(w|wks?|weeks?)$/],
  ['d', /^(d|days?)$/],
  ['h', /^(h|hrs?|hours?)$/],
  ['m', /^(m|mins?|minutes?)$/],
  ['s', /^(s|secs?|seconds?)$/],
  ['ms', /^(ms|msecs?|millis|milliseconds?)$/],
];
const NUMBER = /^\d+(\.\d+)?$/;
const PART = /(\d*\.?\d+|an?(?=\s))\s*([a-z]+)(?:\s*,\s+|\s+and\s+|\s*)/giy;
const ISO = /^P(?=.)(?:#Y)?(?:#M)?(?:#W)?(?:#D)?(?:T(?=.)(?:#H)?(?:#M)?(?:#S)?)?$/;
const ISO_PARTS = RegExp(ISO.source.replaceAll('#', String.raw`(\d+(?:[.,]\d+)?)`), 'i');
const ISO_UNITS = ['y', 'mo', 'w', 'd', 'h', 'm', 's'] as const;
/** As PostgreSQL prints the end of an interval. With only two numbers, the units would be a guess. */
const CLOCK = /(?<=^|\s)(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/;
const MAX_MS = 100 * UNITS.y;

interface Part {
  count: number;
  unit: Unit;
  /** The unit as it was written, unless its place says what it is. */
  word?: string;
}

/** The duration in milliseconds, or undefined if it is not one from zero to a hundred years. */
export function toMilliseconds(value: unknown): number | undefined {
  const ms =
    typeof value === 'number' ? value * 1000 : typeof value === 'string' ? fromText(value) : NaN;
  return ms >= 0 && ms <= MAX_MS ? Math.round(ms) : undefined;
}

export const DURATION_FORMS = `a number of seconds or text such as '500ms', '30s', '15m' or '1d'`;

export function parseDuration(subject: string, value: unknown): number {
  const ms = toMilliseconds(value);
  if (ms !== undefined) return ms;
  if (typeof value === 'string') refuseAmbiguousDuration(subject, value);
  throw new InvalidInputError(`${subject} must be ${DURATION_FORMS}, got ${quote(value)}`);
}

/** The two largest units: `1h 30m`. */
export function formatDuration(ms: number): string {
  if (ms < UNITS.s) return `${Math.round(ms)}ms`;
  const parts: string[] = [];
  let rest = ms;
  for (const unit of ['d', 'h', 'm', 's'] as const) {
    const count = Math.floor(rest / UNITS[unit]);
    rest -= count * UNITS[unit];
    if (count > 0 || parts.length > 0) parts.push(count > 0 ? `${count}${unit}` : '');
  }
  return parts.slice(0, 2).join(' ').trim();
}

/** In full, and exact: `1 hour 23 minutes 20 seconds`. */
export function durationInWords(ms: number): string {
  const names = { d: 'day', h: 'hour', m: 'minute', s: 'second', ms: 'millisecond' };
  const words: string[] = [];
  let rest = Math.round(ms);
  for (const unit of ['d', 'h', 'm', 's', 'ms'] as const) {
    const count = Math.floor(rest / UNITS[unit]);
    rest -= count * UNITS[unit];
    if (count > 0) words.push(`${count} ${names[unit]}${count === 1 ? '' : 's'}`);
  }
  return words.join(' ') || '0 seconds';
}

/** Both meanings of a duration such as `6M`, which in code means minutes. */
export function twoMeaningsOf(value: unknown): string | undefined {
  const parts = typeof value === 'string' ? partsOf(value) : [];
  const isClock = ({ unit }: Part) => unit === 'h' || unit === 's';
  const doubtful = parts.find(
    ({ word }, index) =>
      (word === 'M' || (word === 'm' && parts[index - 1]?.unit === 'y')) &&
      // After days or hours, or before seconds, it can only be minutes.
      !parts.slice(0, index).some((it) => isClock(it) || it.unit === 'd') &&
      parts[index + 1]?.unit !== 's',
  );
  if (!doubtful) return undefined;
  const { count } = doubtful;
  const plural = count === 1 ? '' : 's';
  return `${quote(value)} is ambiguous: it can mean ${count} minute${plural} or ${count} month${plural}; write "${count}min" or "${count}mo"`;
}

/** A warning about a number that is round in milliseconds and odd in seconds, such as 5000 but not 3600. */
export function likelyMilliseconds(value: unknown): string | undefined {
  const count = typeof value === 'string' && NUMBER.test(value.trim()) ? Number(value) : value;
  if (typeof count !== 'number' || count <= 0 || count % 250 !== 0) return undefined;
  const isHours = count % 3600 === 0 && count <= 86_400;
  const isDays = count % 86_400 === 0 && count % 60_000 !== 0;
  if (isHours || isDays) return undefined;
  return `${count} counts seconds, so it is ${durationInWords(count * 1000)}; if you meant milliseconds (${durationInWords(count)}), write "${count}ms", and otherwise "${count}s"`;
}

/** For what a person has typed, who can be asked again: it refuses what has two meanings. */
export function refuseAmbiguousDuration(subject: string, text: string): void {
  const meanings = twoMeaningsOf(text);
  if (meanings) throw new InvalidInputError(`${subject}: ${meanings}`);
}

/** Refuses as `refuseAmbiguousDuration` does, and gives a warning if the text may be a mistake. */
export function reviewDuration(subject: string, text: string): string | undefined {
  refuseAmbiguousDuration(subject, text);
  const doubt = likelyMilliseconds(text);
  return doubt && `${subject}: ${doubt}`;
}

/** As `parseDuration`, for what a person has typed. */
export function parseTypedDuration(
  subject: string,
  text: string,
  warn: (message: string) => void,
): number {
  const ms = parseDuration(subject, text);
  const doubt = reviewDuration(subject, text);
  if (doubt) warn(doubt);
  return ms;
}

function fromText(text: string): number {
  const parts = partsOf(text);
  // Reading "1y 6m" as minutes would be a guess, and no release has done so.
  const isGuess = parts.some(({ unit }) => unit === 'y') && twoMeaningsOf(text) !== undefined;
  if (parts.length === 0 || isGuess) return NaN;
  return parts.reduce((sum, { count, unit }) => sum + count * UNITS[unit], 0);
}

/** Empty if the text is no duration. */
function partsOf(given: string): Part[] {
  const text = given.trim();
  if (text.length > 100) return [];
  if (NUMBER.test(text)) return [{ count: Number(text), unit: 's' }];
  const iso = ISO_PARTS.exec(text);
  if (iso)
    return ISO_UNITS.map((unit, index) => ({
      count: Number(iso[index + 1]?.replace(',', '.') ?? 0),
      unit,
    }));

  const words = text.replace(CLOCK, '$1h $2m $3s');
  const matches = [...words.matchAll(PART)];
  if (matches.map(([whole]) => whole).join('') !== words) return [];
  const parts = matches.flatMap(([, count = '', word = '']) => {
    const [unit] = SPELLINGS.find(([, spelling]) => spelling.test(word.toLowerCase())) ?? [];
    return unit ? [{ count: /^a/i.test(count) ? 1 : Number(count), unit, word }] : [];
  });
  return parts.length === matches.length ? parts : [];
}
