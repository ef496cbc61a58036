// The fields of a cron expression, and what to tell somebody who wrote one for another scheduler.
import { quote } from '../core/errors.js';

export const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');
export const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );

const FIELDS = [
  { name: 'second', min: 0, max: 59 },
  { name: 'minute', min: 0, max: 59 },
  { name: 'hour', min: 0, max: 23 },
  { name: 'day of month', min: 1, max: 31 },
  { name: 'month', min: 1, max: 12 },
  { name: 'day of week', min: 0, max: 6 },
] as const;

export type Field = (typeof FIELDS)[number] & { text: string };

const INTERVAL_UNITS = { second: 's', minute: 'm', hour: 'h', 'day of month': 'd', month: 'mo' };

const wordsOf = (cron: string) => cron.trim().split(/\s+/);

/** Empty unless there are five, or six with seconds first. */
export function cronFields(cron: string): Field[] {
  const words = wordsOf(cron);
  if (words.length !== 5 && words.length !== 6) return [];
  return FIELDS.slice(-words.length).map((field, index) => ({
    ...field,
    text: words[index] ?? '',
  }));
}

/** Why an expression that is refused may have been written, and what to write instead. */
export function foreignForm(cron: string, isValid: (cron: string) => boolean): string | undefined {
  const words = wordsOf(cron.replace(/^cron\((.*)\)$/i, '$1'));
  const given = quote(cron);
  if (/^@reboot\b/i.test(cron))
    return `"@reboot" has no meaning in a cluster; add the job when your app starts`;
  const [, every, rate] = /^@every\s+(.+)$|^rate\((.+)\)$/i.exec(cron) ?? [];
  if (every ?? rate)
    return `${given} is an interval; write interval: ${quote(every ?? rate)} in place of cron`;
  const [, zone, rest] = /^(?:CRON_)?TZ=(\S+)\s+(.+)$/s.exec(cron) ?? [];
  if (zone)
    return `${given} names a time zone; write cron: ${quote(rest)}, timezone: ${quote(zone)}`;
  if (words.some((word) => /^(\d+|L)W$/.test(word)))
    return `${given} has Quartz's W for the nearest weekday, which cron lacks; write a rule of your own with nextRun`;
  const isYear = (word = '') => /^(\*|\d{4}[\d,/-]*)$/.test(word);
  if (words.length === 6 && isYear(words[5]) && (isOfAws(words) || words[5] !== '*'))
    return `${given} is in the form of AWS, which ends with a year; ${withoutYear(words)}`;
  if (words.length === 7 && isYear(words[6]))
    return `${given} is in the form of Quartz, which ends with a year; ${withoutYear(words)}`;
  // The command is not quoted, because it can hold a password.
  const times = words.slice(0, cron.startsWith('@') ? 1 : 5).join(' ');
  const next = words[wordsOf(times).length];
  const isCommand = next !== undefined && (cron.startsWith('@') || !/^[\d*?]/.test(next));
  return isCommand && isValid(times)
    ? `the cron expression is followed by something that is no field, such as a crontab's user or command; write only ${quote(times)}`
    : undefined;
}

/** What a valid expression does that its author may not expect. */
export function doubtsAboutCron(cron: string): string[] {
  const words = wordsOf(cron);
  if (words.length === 6 && isOfAws(words)) {
    return [
      `is read with seconds first, but looks like the form of AWS, which has minutes first and a year last; if it is, ${withoutYear(words)}`,
    ];
  }
  const fields = cronFields(cron);
  const doubts = fields.flatMap(unevenSteps);
  const [day = '*', , weekday = '*'] = fields.slice(-3).map(({ text }) => text);
  const days = [day, weekday];
  if (days.some((it) => it.startsWith('*')) && !days.some((it) => it === '*' || it === '?')) {
    doubts.push(
      `runs on the days that match either "${day}" or "${weekday}", but in a crontab it would run only on those that match both, because one begins with *; for either, write a range in place of the *, and for both, restrict one field and test the other in the handler`,
    );
  }
  if (words.length === 6 && day === '?' && withNamedDays(weekday) !== weekday) {
    doubts.push(
      `counts the days of the week from Sunday as 0, but looks like the form of Quartz, where Sunday is 1; write the days by name, which for Quartz's meaning is "${withNamedDays(weekday)}"`,
    );
  }
  return doubts;
}

/** A step starts again with each hour, day or month, so a long one is not the time between runs. */
function unevenSteps({ name, min, max, text }: Field): string[] {
  const step = Number(/^(?:\*|[01])\/(\d+)$/.exec(text)?.[1]);
  const size = max - min + 1;
  if (name === 'day of week' || !(step > size / 2) || step === size) return [];
  const first = text.startsWith('*') ? min : Number(text[0]);
  const values = first + step <= max ? `${first} and ${first + step}` : String(first);
  const units = name === 'day of month' ? 'days' : `${name}s`;
  return [
    `does not run every ${step} ${units}: a step counts only within its field, so "${text}" matches the ${name} ${values}; write interval: "${step}${INTERVAL_UNITS[name]}" in place of cron, or "${values.replace(' and ', ',')}" if that is meant`,
  ];
}

/** AWS needs a `?` for one of its two days. With seconds first, those would be the hour and the month. */
const isOfAws = (words: string[]) => words[2] === '?' || words[4] === '?';

function withoutYear(words: string[]): string {
  const fields = words.slice(0, -1).map((word) => word.replace('?', '*'));
  const same = [...fields.slice(0, -1), withNamedDays(fields.at(-1) ?? '')].join(' ');
  return `write ${quote(same)}${words.at(-1) === '*' ? '' : ', which runs in every year'}`;
}

/** Quartz and AWS count from Sunday as 1. A number after `/` or `#` is no day. */
function withNamedDays(field: string): string {
  return field.replace(
    /(?<![/#\d])[1-7](?!\d)/g,
    (day) => WEEKDAYS[Number(day) - 1]?.slice(0, 3) ?? day,
  );
}
