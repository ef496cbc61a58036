// Turns whatever was thrown into the plain data that the ledger stores as a job's error.
import { errorMessage, innerErrors, isError } from '../core/errors.js';
import type { JobError } from './job.js';

const MAX_CHARACTERS = 16_000;
/** Causes and inner errors beyond this many are left out. */
const MAX_ERRORS = 12;

export function describeError(thrown: unknown): JobError {
  const message = storable(errorMessage(thrown));
  if (!isError(thrown)) return { name: 'Error', message };
  return { name: storable(thrown.name), message, stack: storable(stackOf(thrown, new Set())) };
}

/** Its own stack, then those of the errors inside an AggregateError, and then that of its cause. */
function stackOf(error: unknown, seen: Set<unknown>): string {
  seen.add(error);
  if (!isError(error)) return errorMessage(error);
  const inner = innerErrors(error);
  const related = inner
    .slice(0, MAX_ERRORS)
    .map((it, index) => ({ label: `Error ${index + 1} of ${inner.length}`, it }));
  if (isError(error.cause)) related.push({ label: 'Caused by', it: error.cause });
  let stack = error.stack ?? error.message;
  for (const { label, it } of related)
    if (!seen.has(it) && seen.size < MAX_ERRORS) stack += `\n${label}: ${stackOf(it, seen)}`;
  return stack;
}

/** Text that PostgreSQL accepts. The fields of an error can hold anything, whatever their types say. */
export function storable(text: unknown): string {
  return String(text).slice(0, MAX_CHARACTERS).replaceAll('\0', '\ufffd').toWellFormed();
}
