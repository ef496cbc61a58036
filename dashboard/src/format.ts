// Numbers and lengths of time, in the reader's language.
import { l, locale } from './l10n.js';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

export const number = (value: number) => l('number', value);

const SIZES = ['B', 'KB', 'MB', 'GB', 'TB', 'PB'];

/** As on the command line, a KB is 1024 bytes. */
export function bytes(value: number): string {
  const power = Math.min(SIZES.length - 1, Math.floor(Math.log2(value || 1) / 10));
  return `${number(Number((value / 1024 ** power).toFixed(1)))}\u00a0${SIZES[power] ?? ''}`;
}

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

const amount = (value: number, unit: string) =>
  new Intl.NumberFormat(locale(), { style: 'unit', unit }).format(value);

/** Formats a duration in its two largest units, such as "2 hr 5 min". */
export function duration(seconds: number): string {
  if (seconds > 0 && seconds < 1) return amount(Math.ceil(seconds * 1000), 'millisecond');
  const whole = Math.max(0, Math.round(seconds));
  const [first, second] = UNITS.filter(([, size]) => whole >= size);
  if (!first) return amount(0, 'second');
  const lead = amount(Math.floor(whole / first[1]), first[0]);
  const rest = second ? Math.floor((whole % first[1]) / second[1]) : 0;
  return second && rest > 0 ? `${lead} ${amount(rest, second[0])}` : lead;
}

/** In full, and exact: "1 hour 23 minutes 20 seconds". */
export function durationInWords(seconds: number): string {
  const words = (value: number, unit: string) =>
    new Intl.NumberFormat(locale(), { style: 'unit', unit, unitDisplay: 'long' }).format(value);
  let rest = seconds;
  const parts = UNITS.flatMap(([unit, size]) => {
    const count = size === 1 ? rest : Math.floor(rest / size);
    rest -= count * size;
    return count > 0 ? [words(count, unit)] : [];
  });
  return parts.join(' ') || words(0, 'second');
}

/** Such as "5 minutes ago" or "in 3 hours". */
export function relative(time: string, now: number): string {
  const seconds = Math.trunc((Date.parse(time) - now) / 1000);
  // "1 hour ago" would be too rough for 110 minutes.
  const [unit, size] = UNITS.find(([, it]) => Math.abs(seconds) >= 2 * it) ?? ['second', 1];
  const words = new Intl.RelativeTimeFormat(locale(), { numeric: seconds ? 'always' : 'auto' });
  return words.format(Math.round(seconds / size), unit);
}

export const secondsBetween = (start: string, end: string) =>
  (Date.parse(end) - Date.parse(start)) / 1000;

export const hourAndMinute = (time: string | number) =>
  new Date(time).toLocaleTimeString(locale(), { hour: 'numeric', minute: '2-digit' });

/** Includes the seconds and the time zone, for comparing with a log. */
export const exactTime = (time: string | number) =>
  new Date(time).toLocaleString(locale(), { dateStyle: 'medium', timeStyle: 'long' });
