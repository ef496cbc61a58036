// A handler's `completeIn`. Its transaction is the handler's own, so the run learns only afterwards,
// from the ledger, whether that has committed.
import { pause } from '../core/clock.js';
import { NightshiftError, PermanentError } from '../core/errors.js';
import type { Transaction } from '../db/foreign-transaction.js';
import type { Ending } from '../ledger/ending.js';
import type { Run } from './run-state.js';
import { WatchedPromise } from './watched-promise.js';

/** A handler that returns without awaiting its transaction gets this long for the commit. */
const COMMIT_WITHIN_MS = 10_000;
const LOOK_MS = 25;

/** `ending` throws if the result is not valid. */
export function completeIn(run: Run, tx: Transaction, ending: () => Ending): Promise<void> {
  const call = WatchedPromise.of(write(run, tx, ending));
  run.isCompletionAwaited = false;
  call.whenWatched(() => (run.isCompletionAwaited = true));
  return call;
}

async function write(run: Run, tx: Transaction, makeEnding: () => Ending): Promise<void> {
  run.completion = Promise.resolve(undefined);
  const ending = makeEnding();
  if (run.stopped) run.signal.throwIfAborted();
  if (run.transaction)
    throw new PermanentError(
      'transaction() completes the job already, so leave completeIn out of it',
    );
  const writing = run.host.store.completeIn({ ...ending, ...run.report }, tx);
  run.completion = writing.then(
    (pending) => ({ pending, ending }),
    () => undefined,
  );
  const pending = await writing;
  const abort = () => void pending.abort();
  if (!run.signal.aborted) return run.signal.addEventListener('abort', abort, { once: true });
  abort();
  run.signal.throwIfAborted();
}

/** `own` is how the handler ended. A commit overrules it, and a job never completes without one. */
export async function awaitCompletion(run: Run, own: Ending): Promise<Ending> {
  const completion = await run.completion;
  const deadline = performance.now() + COMMIT_WITHIN_MS;
  let verdict = await completion?.pending.verdict(own.error !== undefined);
  while (verdict === 'open' && !own.error && !run.stopped && performance.now() < deadline)
    verdict = await pause(LOOK_MS).then(() => completion?.pending.verdict(own.error !== undefined));
  if (verdict === 'open') await completion?.pending.abort();
  if (completion && verdict === 'committed') return { ...completion.ending, committed: true };
  if (own.state !== 'completed') return own;
  // Its transaction has probably committed ahead of the completion, and each retry would write again.
  if (!run.isCompletionAwaited)
    throw new PermanentError(
      'completeIn was not awaited, so its transaction may have committed without it; write `await completeIn(tx)`',
    );
  const fate = verdict === 'open' ? 'was still open' : 'had not committed';
  throw new NightshiftError(
    `the handler returned, but the transaction that it gave to completeIn ${fate}, so the job is not complete`,
  );
}
