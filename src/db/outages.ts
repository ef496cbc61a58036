// Tells a database that is unavailable from one that has refused a statement. A job must not
// spend an attempt on the first, and trying again does not help with the second.
import { errorCode, errorMessage, isError } from '../core/errors.js';

// SQLSTATE class 08 (connection), a full disk, no free connection, class 57P (shutdown), read-only,
// the system's codes for a socket, and Prisma's for the same things. 08P01 is a wrong number of
// parameters, and the rest of class 53 is a query that needs too much.
const UNAVAILABLE =
  /^(080|53[13]00$|57P|25006$|E(CONN|PIPE|HOST|NET|TIMEDOUT|NOTFOUND|AI_)|P(1001|1017|2037)$)/;
// The driver's own errors have no code.
const DISCONNECTED =
  /^(Connection terminated|Client has encountered a connection|timeout (expired|exceeded))/i;
/** A statement was cancelled, by an operator or by `statement_timeout` or `lock_timeout`. */
const CANCELLED = /^(57014|55P03)$/;
const MAX_CAUSES = 8;

export function isUnavailable(error: unknown): boolean {
  // A pooler that has no room, or has lost its server, says so with 08P01 and hangs up.
  const poolerGaveUp =
    codeOf(error) === '08P01' && Reflect.get(error as object, 'severity') === 'FATAL';
  return poolerGaveUp || UNAVAILABLE.test(codeOf(error)) || DISCONNECTED.test(errorMessage(error));
}

export function isCancelled(error: unknown): boolean {
  return CANCELLED.test(codeOf(error));
}

/** Whether the server has answered with an error about the statement or its data. Nothing was written. */
export function isRefusal(error: unknown): boolean {
  return isError(error) && 'severity' in error && !isUnavailable(error);
}

/** Whether the server objects to a value, a constraint or a size, or a trigger does. It would again. */
export function isAboutData(error: unknown): boolean {
  return /^(22|23|54|P0)/.test(codeOf(error));
}

/** Remembers when this process's own connections last met an outage. */
export class Outages {
  #lastAt = -Infinity;

  note(): void {
    this.#lastAt = performance.now();
  }

  /**
   * The error of an outage that is, or has caused, `thrown`. A handler's other databases fail with
   * the same errors, so it counts only if this process has met an outage since `since`.
   */
  behind(thrown: unknown, since: number): Error | undefined {
    if (this.#lastAt < since) return undefined;
    let error = thrown;
    for (let depth = 0; isError(error) && depth < MAX_CAUSES; depth++, error = error.cause)
      if (isUnavailable(error) || isCancelled(error)) return error;
    return undefined;
  }
}

// Prisma wraps the driver's error, and keeps its code several levels down.
function codeOf(error: unknown): string {
  const original = ['meta', 'driverAdapterError', 'cause', 'originalCode'].reduce<unknown>(
    (value, key) => Reflect.get(Object(value) as object, key),
    error,
  );
  return typeof original === 'string' ? original : (errorCode(error) ?? '');
}
