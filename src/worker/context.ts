// The object that a handler is called with.
import {
  errorMessage,
  InvalidInputError,
  NightshiftError,
  PermanentError,
  quote,
} from '../core/errors.js';
import type { Sql } from '../db/sql.js';
import { transactionControlIn } from '../db/transaction-control.js';
import { MAX_JSON_BYTES } from '../definitions/arguments.js';
import { doubtsAboutDuration } from '../definitions/doubts.js';
import { Snooze, type RunContext } from '../definitions/handler.js';
import { checkResult } from '../definitions/result.js';
import { completion, type Ending } from '../ledger/ending.js';
import type { Progress } from '../ledger/job.js';
import { movedOn } from '../ledger/run.js';
import { completeIn } from './foreign-completion.js';
import type { Run } from './run-state.js';
import { WatchedPromise } from './watched-promise.js';

const RUN = Symbol('run');

// They are own properties, so that a handler can spread its context. Written as getters in the
// object below, they would be made anew for each run, which doubles the garbage collector's work.
const lazily = (name: 'signal' | 'log') => ({
  enumerable: true,
  configurable: true,
  get(this: { [RUN]: Run }) {
    return this[RUN][name];
  },
});
const [SIGNAL, LOG] = [lazily('signal'), lazily('log')];

type Context = RunContext<unknown, unknown>;

export function createContext(run: Run, args: unknown): Context {
  const { claim, host } = run;
  const context: Omit<Context, 'signal' | 'log'> & { [RUN]: Run } = {
    id: claim.id,
    type: claim.type,
    args,
    meta: claim.meta ?? {},
    attempt: claim.attempt,
    server: host.server,
    clock: host.clock,
    stopping: host.stopping,
    resumeFrom: claim.checkpoint === null ? undefined : JSON.parse(claim.checkpoint),
    progress: (done, total) => run.setProgress(checkProgress(done, total)),
    checkpoint: (state, work) => checkpoint(run, state, work),
    snooze(duration) {
      for (const doubt of doubtsAboutDuration('snooze', duration)) run.log.warn(doubt);
      return new Snooze(duration);
    },
    transaction: (work) => transaction(run, work),
    completeIn: (tx, result) =>
      completeIn(run, tx, () =>
        completionWith(run, result, 'the result that completeIn was given'),
      ),
    [RUN]: run,
  };
  Object.defineProperty(context, 'signal', SIGNAL);
  return Object.defineProperty(context, 'log', LOG) as typeof context & Context;
}

function checkProgress(done: number, total: number | undefined): Progress {
  if (Number.isFinite(done) && Number.isFinite(total ?? 0))
    return total === undefined ? { done } : { done, total };
  throw new InvalidInputError(`progress takes numbers, got ${quote(done)} of ${quote(total)}`);
}

// Here and in `transaction` the job's row is written last, so that it is locked as briefly as can be.
async function checkpoint(run: Run, state: unknown, work?: (tx: Sql) => unknown): Promise<void> {
  const { store } = run.host;
  const json = encodeValue('the checkpoint', state);
  if (run.stopped) run.signal.throwIfAborted();
  if (!work) return requireJob(run, await store.checkpoint(run.claim, json));
  return store.transaction(async (tx) => {
    await withinOurs(tx, work);
    requireJob(run, await store.checkpoint(run.claim, json, tx));
  }, run.signal);
}

function transaction<Result>(
  run: Run,
  work: (tx: Sql) => Result | Promise<Result>,
): Promise<Result> {
  if (run.transaction) {
    const advice = 'use checkpoint(state, fn) for a part of the work';
    return Promise.reject(
      new PermanentError(`transaction() completes the job, so call it once; ${advice}`),
    );
  }
  const { store } = run.host;
  const committing = store.transaction(async (tx) => {
    const value = await withinOurs(tx, work);
    if (value instanceof Snooze)
      throw new PermanentError(
        'a transaction completes the job, so it cannot snooze; use checkpoint(state, fn)',
      );
    const ending = completionWith(run, value);
    requireJob(run, await store.complete({ ...ending, ...run.report }, tx));
    return { value, ending };
  }, run.signal);
  run.transaction = committing.then(({ ending }) => ({ ...ending, committed: true }));
  const result = WatchedPromise.of(
    run.transaction.then(() => committing).then(({ value }) => value),
  );
  // A handler that has seen a rollback may try again, or go on without a transaction. One that
  // forgot to await it fails its attempt, and not its process.
  run.transaction.catch(() => result.whenWatched(() => (run.transaction = undefined)));
  return result;
}

// A COMMIT by an ORM would commit the writes without the job. The ORM may wrap or swallow the
// refusal, so it is thrown again afterwards.
async function withinOurs<Result>(tx: Sql, work: (tx: Sql) => Result): Promise<Awaited<Result>> {
  const send = tx.query.bind(tx);
  const found: { refusal?: Error } = {};
  tx.query = (text, values) => {
    const command = transactionControlIn(text);
    if (command)
      found.refusal ??= new PermanentError(
        `${command} was sent on the \`tx\` of transaction() or checkpoint(), which only Nightshift may begin and end; open the transaction with your own library, and call completeIn(tx) inside it`,
      );
    return found.refusal ? Promise.reject(found.refusal) : send(text, values);
  };
  try {
    const result = await work(tx);
    if (found.refusal) throw found.refusal;
    return result;
  } catch (error) {
    throw found.refusal ?? error;
  } finally {
    tx.query = send;
  }
}

function requireJob({ claim }: Run, accepted: boolean): void {
  if (!accepted) throw new NightshiftError(movedOn(claim));
}

/** It throws if the result cannot be stored, or the definition refuses it. */
export function completionWith(
  { claim, registration }: Run,
  result: unknown,
  what = "the handler's result",
): Ending {
  const json = encodeValue('the result', result);
  checkResult(registration.job, json, what);
  return completion(claim, json);
}

/** A result or a checkpoint as JSON text. One that cannot be stored would fail again, so it is permanent. */
export function encodeValue(what: string, value: unknown): string | null {
  if (value === undefined) return null;
  let json: unknown;
  try {
    json = JSON.stringify(value);
  } catch (error) {
    throw new PermanentError(`${what} cannot be stored as JSON: ${errorMessage(error)}`);
  }
  if (typeof json !== 'string') return null;
  if (Buffer.byteLength(json) > MAX_JSON_BYTES)
    throw new PermanentError(`${what} exceeds the limit of 1 MiB`);
  return json;
}
