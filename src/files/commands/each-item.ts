// Runs a command over its arguments, so that one bad item does not keep the rest from being done.
import { errorMessage, InvalidInputError, NightshiftError } from '../../core/errors.js';
import type { CommandOutput } from '../../server/platform/command.js';

/** Prints what was done, and each failure to standard error. `verb` is as in "cannot delete". */
export async function forEachItem<Result>(
  out: CommandOutput,
  { verb, items }: { verb: string; items: string[] },
  work: (item: string) => Promise<Result>,
  describe: (result: Result) => string,
): Promise<void> {
  const results: Result[] = [];
  const failures: NightshiftError[] = [];
  for (const item of new Set(items)) {
    try {
      results.push(await work(item));
    } catch (error) {
      const Failure = error instanceof InvalidInputError ? InvalidInputError : NightshiftError;
      failures.push(
        new Failure(`cannot ${verb} ${item}: ${errorMessage(error)}`, { cause: error }),
      );
    }
  }
  if (results.length > 0) out.result(results, () => results.map(describe));
  const last = failures.pop();
  for (const { message } of failures) out.note(`error: ${message}`);
  if (last) throw last;
}
