// The errors that Nightshift raises on purpose, and how any thrown value is put into words.
import { inspect, types } from 'node:util';

/**
 * @internal Makes `instanceof` true also of the errors of another copy of this package, as when an
 * app loads both `nightshift` and `nightshift-core`. The name is given because a minifier changes it.
 */
export function shareAcrossCopies(kind: { prototype: Error }, name: string): void {
  const brand = Symbol.for(`nightshift.${name}`);
  Object.defineProperty(kind.prototype, brand, { value: true });
  Object.defineProperty(kind, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      // A subclass inherits this method, and must not take every error of its parent for its own.
      if (this !== kind) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === 'object' && value !== null && brand in value;
    },
  });
}

/** A failure whose message says all that a person needs: it is shown without a stack trace. */
export class NightshiftError extends Error {
  override name = 'NightshiftError';
  static {
    shareAcrossCopies(this, 'NightshiftError');
  }
}

/** What the caller gave is wrong. Commands exit with status 2. */
export class InvalidInputError extends NightshiftError {
  override name = 'InvalidInputError';
  static {
    shareAcrossCopies(this, 'InvalidInputError');
  }
}

/** The job, user or file that the caller named does not exist. */
export class NotFoundError extends NightshiftError {
  override name = 'NotFoundError';
  static {
    shareAcrossCopies(this, 'NotFoundError');
  }
}

/** The request is sound, but does not fit the state that things are in. */
export class ConflictError extends NightshiftError {
  override name = 'ConflictError';
  static {
    shareAcrossCopies(this, 'ConflictError');
  }
}

/** The caller is not known, or may not do this. */
export class AccessError extends NightshiftError {
  override name = 'AccessError';
  static {
    shareAcrossCopies(this, 'AccessError');
  }
}

/** A run, or a wait for a job, took longer than it was allowed to. */
export class TimeoutError extends NightshiftError {
  override name = 'TimeoutError';
  static {
    shareAcrossCopies(this, 'TimeoutError');
  }
}

// A registered symbol, because an app can load its own copy of this package.
const PERMANENT = Symbol.for('nightshift.permanent');

/** Thrown by a handler to fail its job with no retry. */
export class PermanentError extends Error {
  override name = 'PermanentError';
  static {
    Object.defineProperty(this.prototype, PERMANENT, { value: true });
    shareAcrossCopies(this, 'PermanentError');
  }
}

export function isPermanent(error: unknown): boolean {
  return isError(error) && PERMANENT in error;
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

/** The `code` of a system or PostgreSQL error. */
export function errorCode(error: unknown): string | undefined {
  return isError(error) && 'code' in error && typeof error.code === 'string'
    ? error.code
    : undefined;
}

/** The errors inside an AggregateError. */
export function innerErrors(error: Error): unknown[] {
  return 'errors' in error && Array.isArray(error.errors) ? error.errors : [];
}

export function errorMessage(error: unknown): string {
  if (!isError(error)) return typeof error === 'string' ? error : inspect(error);
  // OpenSSL's own message is a line of its log, with addresses and a place in its source.
  if (errorCode(error)?.startsWith('ERR_SSL_') && 'reason' in error) return String(error.reason);
  // A connection to a host with several addresses fails with an AggregateError that has no message.
  const messages = innerErrors(error)
    .slice(0, 3)
    .map((it) => (isError(it) ? it.message : errorMessage(it)));
  return error.message || messages.join('; ') || (errorCode(error) ?? error.name);
}

/** A value as an error message quotes it: short, on one line, and without a URL's password. */
export function quote(value: unknown): string {
  const whole =
    typeof value === 'string'
      ? JSON.stringify(value.slice(0, 4096))
      : inspect(value, {
          depth: 1,
          breakLength: Infinity,
          maxArrayLength: 5,
          maxStringLength: 4096,
        });
  const text = whole.replace(/(:\/\/[^\s:/@]*:)\S*@/g, '$1***@');
  return text.length > 80 ? `${text.slice(0, 77).toWellFormed()}...` : text;
}
