// Finds the valid name that a mistyped one was meant to be.
import { distance } from 'fastest-levenshtein';
import { InvalidInputError, quote } from './errors.js';

/** The closest of `names`, or undefined when none is close enough to be a likely slip. */
export function nearest(given: string, names: Iterable<string>): string | undefined {
  const typed = given.toLowerCase().slice(0, 200);
  let best: { name: string; edits: number } | undefined;
  for (const name of names) {
    const valid = name.toLowerCase();
    const related = typed.length > 2 && (valid.includes(typed) || typed.includes(valid));
    const edits = distance(typed, valid);
    const close = related || edits <= Math.max(2, Math.floor(valid.length / 3));
    if (close && (!best || edits < best.edits)) best = { name, edits };
  }
  return best?.name;
}

/** The end of a message about an unknown name: the nearest valid one, or else all of them. */
export function suggest(given: string, names: readonly string[]): string {
  const name = nearest(given, names);
  return name === undefined ? `use one of: ${names.join(', ')}` : `did you mean "${name}"?`;
}

/** `advice` says what to do instead, for the names that people bring from elsewhere. */
export function refuseUnknownOptions(
  subject: string,
  options: unknown,
  valid: readonly string[],
  advice: Record<string, string> = {},
): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new InvalidInputError(`${subject}: options must be an object, got ${quote(options)}`);
  }
  const unknown = Object.keys(options).find((key) => !valid.includes(key));
  if (unknown !== undefined) {
    throw new InvalidInputError(
      `${subject}: unknown option ${quote(unknown)}; ${(Object.hasOwn(advice, unknown) && advice[unknown]) || suggest(unknown, valid)}`,
    );
  }
}
