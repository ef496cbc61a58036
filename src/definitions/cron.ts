// Reads a cron expression as a crontab would, by putting it into the spelling that cron-parser takes.
import { createRequire } from 'node:module';
import { errorMessage, InvalidInputError, quote } from '../core/errors.js';
import { cronFields, foreignForm, MONTHS, WEEKDAYS, type Field } from './cron-dialects.js';

let parser: typeof import('cron-parser') | undefined;

/** @internal Only ever on wall time: the parser's own zones loop for ever where clocks move by half an hour. */
export function ticksOf(cron: string, after: number) {
  // Loaded here because most processes never meet a cron expression.
  parser ??= createRequire(import.meta.url)('cron-parser') as typeof import('cron-parser');
  // Without a seed, an H or ~ field would draw a new time at each tick.
  return parser.CronExpressionParser.parse(respell(cron), {
    tz: 'UTC',
    currentDate: new Date(after),
    hashSeed: cron,
  });
}

export function checkCron(subject: string, cron: string): void {
  const fault = faultOf(cron);
  if (fault === undefined) return;
  const advice = foreignForm(cron, (part) => faultOf(part) === undefined);
  throw new InvalidInputError(
    `${subject}: ${advice ?? `${quote(cron)} is not a cron expression that ever fires: ${fault}`}`,
  );
}

function faultOf(cron: string): string | undefined {
  if (!/^@\S+$/.test(cron) && cronFields(cron).length === 0)
    return 'it needs five fields, or six with seconds first';
  try {
    ticksOf(cron, 0).next();
    return undefined;
  } catch (error) {
    return cron.startsWith('@')
      ? 'the names are @yearly, @monthly, @weekly, @daily and @hourly'
      : errorMessage(error);
  }
}

function respell(cron: string): string {
  if (cron.startsWith('@')) return cron.toLowerCase().replace('@midnight', '@daily');
  return cronFields(cron)
    .map((field) => {
      const items = field.text
        .replaceAll('–', '-')
        .replace(/[a-z]{3,}/gi, (word) => numberOf(word, field))
        .split(',');
      // A lone * stays, because it decides how the two fields of days go together.
      if (field.text === '*') return '*';
      // The parser refuses a value that is listed twice, as Sunday is in "0,7".
      return [...new Set(items.flatMap((item) => valuesOf(atRandom(item, field), field)))].join();
    })
    .join(' ');
}

/** A name may be whole, or cut anywhere after three letters. */
function numberOf(word: string, { name, min }: Field): string {
  const names = name === 'month' ? MONTHS : name === 'day of week' ? WEEKDAYS : [];
  const index = names.findIndex((it) => it.startsWith(word.toLowerCase()));
  return index < 0 ? word : String(index + min);
}

/** cronie's `6~15`, either end of which may be missing, is the parser's `H(6-15)`. */
function atRandom(item: string, { name, min, max }: Field): string {
  const [whole, from, to, step = ''] = /^(\d+)?~(\d+)?(\/\d+)?$/.exec(item) ?? [];
  // Every month has a 28th.
  return whole ? `H(${from ?? min}-${to ?? (name === 'day of month' ? 28 : max)})${step}` : item;
}

/**
 * Lists the values of a number or a range, which may go round the end of its field, as `sat-sun`
 * and `22-2` do. Anything else is left to the parser.
 */
function valuesOf(item: string, { name, min, max }: Field): string[] {
  const [, first, last = first, by = 1] =
    /^(\d+)(?:-(\d+)(?:\/(\d+))?)?$/.exec(item.replace(/^\*(?=\/|$)/, `${min}-${max}`)) ?? [];
  const [from, to, step] = [Number(first), Number(last), Number(by)];
  const isValid = (value: number) => value >= min && value <= (name === 'day of week' ? 7 : max);
  if (!(isValid(from) && isValid(to) && step > 0)) return [item];
  const size = max - min + 1;
  const values = [];
  for (let value = from; value <= (from > to ? to + size : to); value += step)
    values.push(String(((value - min) % size) + min));
  return values;
}
