// Parsers for the values of flags.
import { InvalidInputError, quote } from '../core/errors.js';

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
