// Puts a schema's complaint into a sentence that names the field, the rule and the value.
import { z } from 'zod';
import { quote } from '../core/errors.js';
import { nearest } from '../core/nearest.js';

type Issue = z.core.$ZodIssue;

const TYPES: Record<string, string> = {
  int: 'a whole number',
  array: 'an array',
  object: 'an object',
  record: 'an object',
  tuple: 'an array',
  boolean: 'true or false',
  null: 'null',
};
const FORMATS: Record<string, string> = {
  email: 'an email address',
  safeint: 'a whole number',
  date: 'an ISO date',
  url: 'a URL',
  uuid: 'a UUID',
  datetime: 'an ISO date and time',
};
const DID_YOU_MEAN = 'did you mean';
const SECRET =
  /pass$|passw|passphrase|pwd|cookie|secret|token|credential|authorization|(api|private|access).?key/i;

export function formatPath(path: readonly PropertyKey[]): string {
  const text = path.map((key, index) =>
    typeof key === 'number' ? `[${key}]` : `${index > 0 ? '.' : ''}${String(key)}`,
  );
  return quote(text.join(''));
}

/** An error map for a parse. It words what only the schema knows, which the issue will not carry. */
export const schemaHints: z.core.$ZodErrorMap = (issue) => {
  const schema = issue.inst;
  if (issue.code === 'unrecognized_keys' && schema instanceof z.ZodObject) {
    const meant = nearest(issue.keys[0] ?? '', Object.keys(schema.shape));
    return meant && `${DID_YOU_MEAN} ${quote(meant)}?`;
  }
  if (issue.code !== 'invalid_type' || !(schema instanceof z.core.$ZodType)) return undefined;
  const { def } = schema._zod;
  if (def.type === 'date')
    return 'coerce' in def && def.coerce
      ? 'must be a date'
      : 'must be declared with z.coerce.date() or z.iso.datetime(), because JSON has no dates';
  const format = [def, ...(def.checks ?? []).map((check) => check._zod.def)]
    .map((it) => ('format' in it ? FORMATS[String(it.format)] : undefined))
    .find(Boolean);
  return format && `must be ${format}`;
};

/** `noun` is what a field is called, such as "argument" or "option". No value inside a `sensitive` field is shown. */
export function describeIssue(
  noun: string,
  issue: Issue,
  input: unknown,
  sensitive: readonly string[] = [],
): string {
  const value = valueAt(input, issue.path);
  // The keys inside a sensitive field are as secret as its values.
  const [top] = issue.path;
  const isWithin = issue.path.length > 1 || issue.code === 'unrecognized_keys';
  if (isWithin && sensitive.includes(String(top)))
    return `a part of ${noun} ${quote(top)} ${issue.code === 'unrecognized_keys' ? 'is unknown' : requirement(issue)}`;
  if (issue.code === 'unrecognized_keys') {
    const advice = issue.message.startsWith(DID_YOU_MEAN) ? `; ${issue.message}` : '';
    return `unknown ${noun} ${formatPath([...issue.path, issue.keys[0] ?? ''])}${advice}`;
  }
  const field = issue.path.length > 0 ? `${noun} ${formatPath(issue.path)}` : `the ${noun}s`;
  if (value === undefined && (issue.code !== 'custom' || issue.params?.required === true))
    return `${field} is missing${misspelling(input, issue.path)}`;
  // An object could hold a secret at any depth, so only its kind is shown.
  const hidden =
    sensitive.includes(String(issue.path[0])) || issue.path.some((key) => SECRET.test(String(key)));
  const shown =
    typeof value === 'object' && value !== null
      ? Array.isArray(value)
        ? 'an array'
        : 'an object'
      : quote(value);
  return `${field} ${requirement(issue)}${hidden ? '' : `, got ${shown}`}`;
}

function requirement(issue: Issue): string {
  // zod's own messages start this way; any other is the schema author's and says it best.
  if (!/^(Invalid|Too (small|big))/.test(issue.message)) {
    return issue.message.startsWith('must ') ? issue.message : `is not valid: ${issue.message}`;
  }
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPES[issue.expected] ?? `a ${issue.expected}`}`;
    case 'invalid_value':
      return `must be ${issue.values.map(quote).join(' or ')}`;
    case 'invalid_format':
      return issue.format in FORMATS
        ? `must be ${FORMATS[issue.format] ?? ''}`
        : `is not valid: ${issue.message}`;
    case 'too_small':
      return bound(issue, issue.inclusive ? 'at least' : 'more than', issue.minimum);
    case 'too_big':
      return bound(issue, issue.inclusive ? 'at most' : 'less than', issue.maximum);
    default:
      return issue.message === 'Invalid input' ? 'is not valid' : `is not valid: ${issue.message}`;
  }
}

function bound(
  { origin, exact }: { origin: string; exact?: boolean },
  relation: string,
  limit: number | bigint,
): string {
  const amount = `${exact ? 'exactly' : relation} ${String(limit)}`;
  const unit = { string: 'character', array: 'item' }[origin];
  return unit ? `must have ${amount} ${unit}${limit === 1 ? '' : 's'}` : `must be ${amount}`;
}

function misspelling(input: unknown, path: readonly PropertyKey[]): string {
  const parent = valueAt(input, path.slice(0, -1));
  if (typeof parent !== 'object' || parent === null) return '';
  const wanted = String(path.at(-1));
  const slip = nearest(
    wanted,
    Object.keys(parent).filter(
      (key) => key !== wanted && key[0]?.toLowerCase() === wanted[0]?.toLowerCase(),
    ),
  );
  return slip === undefined ? '' : ` (there is a ${quote(slip)})`;
}

function valueAt(input: unknown, path: readonly PropertyKey[]): unknown {
  return path.reduce<unknown>(
    (value, key) =>
      typeof value === 'object' && value !== null ? Reflect.get(value, key) : undefined,
    input,
  );
}
