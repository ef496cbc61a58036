// Checks what a handler returns against its definition's `result`, and types it for whoever waits for it.
import type { z } from 'zod';
import { errorMessage, NightshiftError, PermanentError } from '../core/errors.js';
import { describeIssue, schemaHints } from './issues.js';
import type { AnyJob } from './job.js';

/**
 * It is checked as JSON gives it back, since that is what a caller will parse. The failure is
 * permanent, because the handler has done its work and a retry would do it again.
 */
export function checkResult(
  { type, resultSchema }: AnyJob,
  json: string | null,
  what: string,
): void {
  if (!resultSchema) return;
  const problem = parse(resultSchema, json === null ? undefined : JSON.parse(json)).problem;
  if (problem) throw new PermanentError(`${type}: ${what} is not valid: ${problem}`);
}

/** A stored result, with the schema's defaults and transforms applied. */
export function parseResult({ type, resultSchema }: AnyJob, stored: unknown): unknown {
  if (!resultSchema) return stored;
  const parsed = parse(resultSchema, stored);
  // A handler that returns nothing has the result null.
  const { value, problem } = parsed.problem && stored === null ? parse(resultSchema) : parsed;
  if (!problem) return value;
  throw new NightshiftError(
    `${type}: the job has completed, but its worker has another definition of the result: ${problem}`,
  );
}

function parse(schema: z.ZodType, result?: unknown): { value?: unknown; problem?: string } {
  try {
    const parsed = schema.safeParse(result, { error: schemaHints });
    if (parsed.success) return { value: parsed.data };
    const problems = parsed.error.issues
      .slice(0, 3)
      .map((it) => describeIssue('field', { ...it, path: ['result', ...it.path] }, { result }));
    return { problem: problems.join('; ') };
  } catch (error) {
    return { problem: `its schema threw: ${errorMessage(error)}` };
  }
}
