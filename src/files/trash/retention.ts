// The retention policy: how long the trash keeps its entries. Pure.
import { InvalidInputError, quote } from '../../core/errors.js';
import type { Setting } from '../../db/settings.js';
import { refuseAmbiguousDuration, toMilliseconds } from '../../definitions/duration.js';

export interface Retention {
  text: string;
  /** Nothing is removed sooner. */
  minDays: number;
  /** Everything is removed after this. */
  maxDays: number;
}

const DAY_MS = 86_400_000;
const DEFAULT_DAYS = 30;

export const trashRetention: Setting<Retention> = {
  key: 'trashbin_retention_obligation',
  description:
    'the least and the most days that the trash keeps a file: auto, "D, auto", "auto, D", "D1, D2" or disabled',
  default: 'auto',
  parse: parseRetention,
  format: ({ text }) => text,
};

function parseRetention(given: string): Retention {
  const text = given.trim().toLowerCase();
  if (text === 'disabled') return { text, minDays: Infinity, maxDays: Infinity };
  if (text === 'auto') return { text, minDays: DEFAULT_DAYS, maxDays: Infinity };
  const ages = given.split(',').map(readAge);
  const [least, most] = ages;
  if (least === undefined || most === undefined || ages.length > 2) {
    throw new InvalidInputError(
      `trashbin_retention_obligation must be auto, "D, auto", "auto, D", "D1, D2" or disabled, where D is a number of days up to 99999; got ${quote(given)}`,
    );
  }
  const minDays = least !== 'auto' ? Number(least) : most === 'auto' ? DEFAULT_DAYS : 0;
  const maxDays = most === 'auto' ? Infinity : Math.max(minDays, Number(most));
  return { text: `${least}, ${most}`, minDays, maxDays };
}

/** `auto`, or a number of days. Unlike in other durations, a number without a unit counts days. */
function readAge(given: string): string | undefined {
  const text = given.trim();
  if (/^(auto|\d{1,5})$/i.test(text)) return text.toLowerCase();
  refuseAmbiguousDuration('trashbin_retention_obligation', text);
  const days = /[a-z]/i.test(text) ? (toMilliseconds(text) ?? NaN) / DAY_MS : NaN;
  return Number.isInteger(days) ? String(days) : undefined;
}

/** When an entry expires regardless of free space, or null if it never does. */
export function expiresAt({ maxDays }: Retention, deletedAt: Date): Date | null {
  return after(deletedAt, maxDays);
}

/** Until when an entry is kept even if space is short, or null if that is for ever. */
export function keptUntil({ minDays }: Retention, deletedAt: Date): Date | null {
  return after(deletedAt, minDays);
}

/** `short`: space is short, and removing this entry would help. */
export function whyDue(retention: Retention, deletedAt: Date, now: Date, short: boolean) {
  const isPast = (date: Date | null) => date !== null && date <= now;
  if (isPast(expiresAt(retention, deletedAt))) return 'age';
  return short && isPast(keptUntil(retention, deletedAt)) ? 'space' : null;
}

function after(start: Date, days: number): Date | null {
  return days === Infinity ? null : new Date(start.getTime() + days * DAY_MS);
}
