// Checks a job's arguments, and writes them as the JSON that the ledger stores and compares.
import { z } from 'zod';
import { Concealer } from '../core/conceal.js';
import { errorMessage, InvalidInputError, quote } from '../core/errors.js';
import { describeIssue, formatPath, schemaHints } from './issues.js';

export type Args = Record<string, unknown>;

export const MAX_JSON_BYTES = 1024 * 1024;
const MAX_DEPTH = 100;

/** What an `Encoder` is writing: the words for its messages, and its limit. */
const ARGUMENTS = {
  whole: 'the arguments',
  field: 'argument',
  exceeds: 'exceed the limit of 1 MiB',
  maxBytes: MAX_JSON_BYTES,
};
const META = {
  whole: 'the meta',
  field: 'meta',
  exceeds: 'exceeds the limit of 16 KiB',
  maxBytes: 16 * 1024,
};

/** The arguments as the handler gets them: with the schema's defaults and transforms applied. An error shows no `sensitive` one. */
export function parseArguments(
  type: string,
  schema: z.ZodType | undefined,
  args: unknown,
  sensitive: readonly string[] = [],
): unknown {
  if (!schema) return args;
  // A message of the schema's author can quote a value too.
  const conceal = (text: string) => new Concealer(sensitive, [args]).text(text);
  let parsed: z.ZodSafeParseResult<unknown>;
  try {
    // Any option slows the check down, and the hints matter only when it fails.
    parsed = schema.safeParse(args);
    if (!parsed.success) parsed = schema.safeParse(args, { error: schemaHints });
  } catch (error) {
    const problem =
      error instanceof z.core.$ZodAsyncError
        ? 'the schema must not have an async refinement or transform; do that work in the handler'
        : `the schema threw on these arguments: ${conceal(errorMessage(error))}`;
    throw new InvalidInputError(
      `${type}: ${problem}`,
      sensitive.length > 0 ? {} : { cause: error },
    );
  }
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues
    .slice(0, 3)
    .map((issue) =>
      describeIssue('argument', { ...issue, message: conceal(issue.message) }, args, sensitive),
    );
  throw new InvalidInputError(`${type}: ${problems.join('; ')}`);
}

/**
 * JSON with sorted keys, so that twins have the same text. Refuses whatever would not come back
 * from the database as it went in. With a schema, an undefined field counts as one left out.
 */
export function encodeArguments(type: string, args: unknown, hasSchema: boolean): string {
  return encodeObject(type, args, hasSchema, ARGUMENTS);
}

/** Null for meta with nothing in it. */
export function encodeMeta(type: string, meta: unknown): string | null {
  const json = meta === undefined ? '{}' : encodeObject(type, meta, true, META);
  return json === '{}' ? null : json;
}

function encodeObject(
  type: string,
  value: unknown,
  skipUndefined: boolean,
  what: typeof ARGUMENTS,
): string {
  if (!isPlainObject(value)) {
    throw new InvalidInputError(
      `${type}: ${what.whole} must be a JSON object, got ${typeof value === 'string' ? 'a string' : describe(value)}`,
    );
  }
  return new Encoder(type, skipUndefined, what).encode(value);
}

class Encoder {
  readonly #path: (string | number)[] = [];
  readonly #parents: object[] = [];
  readonly #bytesByField = new Map<unknown, number>();
  #bytes = 0;

  constructor(
    private readonly type: string,
    private readonly skipUndefined: boolean,
    private readonly what: typeof ARGUMENTS,
  ) {}

  encode(value: unknown): string {
    if (typeof value === 'string') return this.#text(value);
    if (value === null || typeof value === 'boolean' || Number.isFinite(value)) {
      const json = JSON.stringify(value);
      this.#count(json.length);
      return json;
    }
    if (!Array.isArray(value) && !isPlainObject(value)) {
      throw this.#refuse(`is ${describe(value)}, which JSON would alter; ${remedy(value)}`);
    }
    if (this.#parents.includes(value))
      throw this.#refuse('refers back to an object that contains it');
    if (this.#parents.length >= MAX_DEPTH)
      throw this.#refuse(`is nested more than ${MAX_DEPTH} deep`);
    this.#parents.push(value);
    const json = Array.isArray(value) ? this.#array(value) : this.#object(value);
    this.#parents.pop();
    return json;
  }

  #array(items: unknown[]): string {
    const parts: string[] = [];
    for (let index = 0; index < items.length; index++) {
      this.#path.push(index);
      parts.push(this.encode(items[index]));
      this.#path.pop();
    }
    if (Object.keys(items).length > items.length)
      throw this.#refuse('is an array with named properties, which JSON would drop');
    this.#count(Math.max(2, parts.length + 1));
    return `[${parts.join(',')}]`;
  }

  #object(fields: Args): string {
    if (
      Object.getOwnPropertySymbols(fields).some((key) =>
        Object.prototype.propertyIsEnumerable.call(fields, key),
      )
    ) {
      throw this.#refuse('has a symbol as a key, which JSON would drop');
    }
    const parts: string[] = [];
    for (const key of Object.keys(fields).sort()) {
      if (fields[key] === undefined && this.skipUndefined) continue;
      this.#path.push(key);
      parts.push(`${this.#text(key)}:${this.encode(fields[key])}`);
      this.#path.pop();
    }
    this.#count(Math.max(2, 2 * parts.length + 1));
    return `{${parts.join(',')}}`;
  }

  #text(text: string): string {
    if (text.length > MAX_JSON_BYTES) this.#count(text.length);
    if (text.includes('\0'))
      throw this.#refuse(
        'contains a NUL character, which PostgreSQL cannot store; send it as base64',
      );
    if (!text.isWellFormed())
      throw this.#refuse('contains half of a surrogate pair, which PostgreSQL cannot store');
    const json = JSON.stringify(text);
    this.#count(Buffer.byteLength(json));
    return json;
  }

  // Counting as it goes bounds the work, however large the arguments are.
  #count(bytes: number): void {
    const [field] = this.#path;
    this.#bytesByField.set(field, (this.#bytesByField.get(field) ?? 0) + bytes);
    this.#bytes += bytes;
    if (this.#bytes <= this.what.maxBytes) return;
    const [largest] = [...this.#bytesByField].reduce((a, b) => (b[1] > a[1] ? b : a));
    const place = largest === undefined ? '' : ` at ${this.what.field} ${quote(largest)}`;
    throw new InvalidInputError(
      `${this.type}: ${this.what.whole} ${this.what.exceeds}${place}; store the data elsewhere and pass its id`,
    );
  }

  #refuse(problem: string): InvalidInputError {
    const field =
      this.#path.length > 0
        ? `${this.what.field} ${formatPath(this.#path)}`
        : `${this.what.whole} object`;
    return new InvalidInputError(`${this.type}: ${field} ${problem}`);
  }
}

// By the shape of the prototype chain, so that objects from another realm count too.
function isPlainObject(value: unknown): value is Args {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function describe(value: unknown): string {
  if (typeof value === 'function' || typeof value === 'symbol' || typeof value === 'bigint')
    return `a ${typeof value}`;
  if (typeof value !== 'object' || value === null) return quote(value);
  if (Array.isArray(value)) return 'an array';
  const name = (value as { constructor?: { name?: string } }).constructor?.name;
  return name && name !== 'Object'
    ? `an instance of ${name}`
    : 'an object that inherits from another';
}

function remedy(value: unknown): string {
  if (value === undefined) return 'leave it out or use null';
  if (typeof value === 'bigint') return 'pass it as a string';
  return Object.prototype.toString.call(value) === '[object Date]'
    ? 'pass its toISOString()'
    : 'pass plain JSON data';
}
