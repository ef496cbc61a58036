// Sizes as people write them. As in Nextcloud, a KB is 1024 bytes.
import { InvalidInputError, quote } from '../core/errors.js';

const UNITS = ['B', 'KB', 'MB', 'GB', 'TB', 'PB'];

/** Bytes, or null for no limit. */
export function parseQuota(text: string, subject = 'a quota'): number | null {
  const given = text.trim().toUpperCase();
  if (given === 'NONE' || given === 'UNLIMITED') return null;
  const [, count, prefix = ''] = /^(\d+(?:\.\d+)?) *(?:([KMGTP])(?:I?B)?|B)?$/.exec(given) ?? [];
  const bytes = Math.round(Number(count) * 1024 ** UNITS.indexOf(`${prefix}B`));
  if (Number.isSafeInteger(bytes)) return bytes;
  throw new InvalidInputError(
    `${subject} is a size below 8 PB such as 10MB or 1.5GB, or "none", got ${quote(text)}`,
  );
}

export function formatSize(bytes: number): string {
  const power = UNITS.findLastIndex((_, index) => index === 0 || bytes >= 1024 ** index);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${UNITS[power] ?? ''}`;
}

/** Formats a size without rounding, so that parsing the text returns the same number. */
export function formatExactSize(bytes: number): string {
  return parseQuota(formatSize(bytes)) === bytes ? formatSize(bytes) : `${bytes} B`;
}
