// Copies what is logged into plain data without its secrets. The original is never changed.
import { types } from 'node:util';
import { isSecretHeader, REDACTED, redactText, secrecyOf } from './log-secrets.js';

// An HTTP client's error can reach every socket of the process, so a copy must be able to stop early.
const MAX_DEPTH = 32;
const MAX_VALUES = 10_000;
const CHARACTERS_PER_VALUE = 1000;
const TRUNCATED = '[Truncated]';

const ITERABLE_AS_FIELDS = ['Map', 'Headers', 'URLSearchParams', 'FormData'];

type Field = [name: string, read: () => unknown];

export const redact = (value: unknown): unknown => new Redaction().copy(() => value, false);

/** For the fields of a log line or a child logger, where pino ignores `toJSON`. */
export const redactFields = (fields: object): Record<string, unknown> =>
  new Redaction().copyFields(fieldsOf(fields), false);

class Redaction {
  readonly #ancestors = new Set<object>();
  #budget = MAX_VALUES;

  /** Takes a function because a getter, a proxy or a `toJSON` may throw, and logging must not. */
  copy(read: () => unknown, hideText: boolean): unknown {
    this.#budget -= 1;
    try {
      const value = read();
      if (typeof value === 'string') {
        this.#budget -= value.length / CHARACTERS_PER_VALUE;
        return hideText ? REDACTED : redactText(value);
      }
      // JSON.stringify would call a function's own `toJSON`, and so write data that was not redacted.
      if (typeof value === 'function') return undefined;
      if (typeof value !== 'object' || value === null) return value;
      if (this.#ancestors.has(value)) return '[Circular]';
      if (this.#ancestors.size >= MAX_DEPTH) return TRUNCATED;
      this.#ancestors.add(value);
      try {
        return this.#copyObject(value, hideText);
      } finally {
        this.#ancestors.delete(value);
      }
    } catch {
      return '[Unreadable]';
    }
  }

  copyFields(fields: Iterable<Field>, hideText: boolean): Record<string, unknown> {
    const copies = new Map<string, unknown>();
    for (const [name, read] of fields) {
      if (this.#budget <= 0) {
        copies.set('...', TRUNCATED);
        break;
      }
      copies.set(redactText(name), this.#copyField(name, read, hideText));
    }
    // A header or a variable is often listed as { name: 'Authorization', value: '...' }.
    const label = copies.get('name') ?? copies.get('key');
    if (copies.has('value') && typeof label === 'string' && secrecyOf(label) === 'all')
      copies.set('value', REDACTED);
    return Object.fromEntries(copies);
  }

  #copyField(name: string, read: () => unknown, hideText: boolean): unknown {
    const secrecy = secrecyOf(name);
    const copy = this.copy(read, hideText || secrecy !== 'none');
    // Node's HTTP options hold "user:password" under this name, which elsewhere names a method.
    if (name === 'auth' && typeof copy === 'string' && copy.includes(':')) return REDACTED;
    // `hasPassword: true` and `token: null` give nothing away, and help to find a fault.
    const isFlag = copy === undefined || copy === null || typeof copy === 'boolean';
    return secrecy === 'all' && !isFlag ? REDACTED : copy;
  }

  #copyObject(value: object, hideText: boolean): unknown {
    if (isError(value)) return this.copyFields(fieldsOfError(value), hideText);
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
    if (types.isBoxedPrimitive(value)) return this.copy(() => value.valueOf(), hideText);
    if ('toJSON' in value && typeof value.toJSON === 'function') {
      const json: unknown = value.toJSON.call(value);
      if (json !== value) return this.copy(() => json, hideText);
    }
    if (Array.isArray(value) || types.isSet(value)) return this.#copyItems(value, hideText);
    return this.copyFields(fieldsOf(value), hideText);
  }

  #copyItems(items: Iterable<unknown>, hideText: boolean): unknown[] {
    const copies: unknown[] = [];
    for (const item of items) {
      if (this.#budget <= 0) return [...copies, TRUNCATED];
      // Node's `rawHeaders`, and the entries of `Headers`, alternate between names and values.
      const name = copies.length % 2 === 1 && copies.at(-1);
      const isSecret = typeof name === 'string' && isSecretHeader(name);
      copies.push(this.copy(() => item, hideText || isSecret));
    }
    return copies;
  }
}

const isError = (value: unknown): value is Error =>
  value instanceof Error || types.isNativeError(value);

// By tag, because a library may bring its own `Headers`, and reading the global one loads all of fetch.
const isIterableAsFields = (value: object): value is Iterable<[unknown, unknown]> =>
  ITERABLE_AS_FIELDS.includes(String(Reflect.get(value, Symbol.toStringTag)));

function* fieldsOf(value: object): Iterable<Field> {
  if (isIterableAsFields(value)) for (const [name, item] of value) yield [String(name), () => item];
  else for (const name of Object.keys(value)) yield [name, (): unknown => Reflect.get(value, name)];
}

/**
 * The same names as pino's error serializer. That one is not used because it writes to the error,
 * drops the properties of causes, and never ends on an AggregateError that contains itself.
 */
function* fieldsOfError(error: Error): Iterable<Field> {
  const inner: unknown = Reflect.get(error, 'errors');
  yield ['type', () => error.constructor.name];
  yield ['message', () => messageWithCauses(error)];
  yield ['stack', () => error.stack];
  if (Array.isArray(inner)) yield ['aggregateErrors', (): unknown => inner];
  if (error.cause !== undefined) yield ['cause', () => error.cause];
  const written = ['type', 'message', 'stack', 'cause', Array.isArray(inner) && 'errors'];
  for (const field of fieldsOf(error)) if (!written.includes(field[0])) yield field;
}

function messageWithCauses(error: Error): string {
  const chain = new Set<Error>();
  for (let link: unknown = error; isError(link); link = link.cause) {
    if (chain.has(link) || chain.size === MAX_DEPTH) break;
    chain.add(link);
  }
  return [...chain]
    .map(({ message }) => message)
    .filter(Boolean)
    .join(': ');
}
