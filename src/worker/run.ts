// One run of a job, from its claim to its record. Workers, their child processes, commands and the
// testbed all call `runJob`, and differ only in the `RunHost` that they give it.
import { errorMessage, PermanentError, TimeoutError } from '../core/errors.js';
import { withMeta } from '../core/inherited-meta.js';
import { Snooze } from '../definitions/handler.js';
import { decline } from '../ledger/editions.js';
import * as endings from '../ledger/ending.js';
import type { Ending } from '../ledger/ending.js';
import { readArguments } from '../ledger/stored-arguments.js';
import { completionWith, createContext } from './context.js';
import { awaitCompletion } from './foreign-completion.js';
import { owning } from './leaks.js';
import type { Run } from './run-state.js';
import { inSpan } from './span.js';

/** Resolves when the handler has returned and the run has given up all that it had. It never rejects. */
export async function runJob(run: Run): Promise<Ending> {
  const { host, claim } = run;

  // 1. Decline a job that this definition would spoil. Otherwise call the handler, in this process
  //    unless the host sends it to another.
  const declined = decline(run.registration.job, claim, host.secretKey);
  const handling = declined
    ? Promise.resolve({ ...endings.postponement(claim, 0), declined })
    : (host.place?.(run, handleHere) ?? handleHere(run));

  // 2. Wait until it returns, or until a timeout, a cancel or a shutdown stops the run first.
  const timer = host.enforcesTimeouts
    ? setTimeout(timeOut, run.policy.timeoutMs, run).unref()
    : undefined;
  let ending = await run.unlessStopped(handling);
  clearTimeout(timer);
  // A handler that blocks the thread keeps the timer from firing.
  if (timer && run.overran && !run.stopped && !ending.committed) ending = timeOut(run);
  run.addStateTo(ending);

  // 3. Record the ending. The ledger refuses it if the job has moved on.
  const recorded = await host.store.end(ending);
  host.onEnded?.(run, recorded ?? ending, recorded !== undefined);

  // 4. A stopped run keeps a hold on its place under the limits until its handler has returned.
  //    A refusal can mean that a cancel came first, and that leaves a hold too.
  if (ending.handlerActive || !recorded) {
    await Promise.race([handling, run.abandoned ?? handling]);
    await host.store.dropHold(claim);
  }
  return recorded ?? ending;
}

function handleHere(run: Run): Promise<Ending> {
  return inSpan(run, callHandler);
}

async function callHandler(run: Run): Promise<Ending> {
  let ending: Ending;
  try {
    const context = createContext(run, checkArguments(run));
    const returned = await withMeta(run.claim.meta, () =>
      owning(run, run.registration.handler, context),
    );
    ending =
      returned instanceof Snooze
        ? endings.snooze(run.claim, returned.ms)
        : run.completion || run.transaction
          ? endings.completion(run.claim, null)
          : completionWith(run, returned);
  } catch (thrown) {
    ending = run.failureBy(thrown);
  }
  const commit = run.transaction ?? (run.completion && awaitCompletion(run, ending));
  return commit ? awaitTransaction(run, commit, ending) : ending;
}

// They were checked when the job was added, but a deploy can have changed the schema since.
function checkArguments(run: Run): unknown {
  try {
    const { parsed, concealer } = readArguments(
      run.registration.job,
      run.claim,
      run.host.secretKey,
    );
    run.concealer = concealer;
    return parsed;
  } catch (error) {
    throw new PermanentError(errorMessage(error));
  }
}

/** The transaction that completes the job decides the ending, even if the handler forgot to await it or threw afterwards. */
async function awaitTransaction(run: Run, commit: Promise<Ending>, own: Ending): Promise<Ending> {
  const ending = await commit.catch((thrown: unknown) => run.failureBy(thrown));
  if (!ending.committed || !own.error) return ending;
  run.log.error(
    { err: run.thrown },
    'the handler threw after its transaction had completed the job',
  );
  return { ...ending, error: own.error };
}

function timeOut(run: Run): Ending {
  const ending = endings.timeout(run.claim, run.policy, run.host.jitter());
  run.stop(ending, new TimeoutError(ending.error?.message));
  return ending;
}
