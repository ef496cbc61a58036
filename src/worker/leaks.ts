// Finds the job that an unhandled error came from, so that it need not end the process and every
// other run with it. Only the `nightshift` program turns this on, since only it owns its process.
import { AsyncLocalStorage } from 'node:async_hooks';
import { pause } from '../core/clock.js';
import type { Log } from '../core/log.js';
import type { Run } from './run-state.js';

const HEED_SIGNAL_MS = 1000;

let owners: AsyncLocalStorage<Run> | undefined;

/** Calls a handler so that whatever it starts can be traced back to its run. */
export function owning<Context>(
  run: Run,
  handler: (context: Context) => unknown,
  context: Context,
): unknown {
  return owners ? owners.run(run, handler, context) : handler(context);
}

export function containLeaks(log: Log): void {
  const storage = (owners = new AsyncLocalStorage());
  // Once a run has ended, its own log is no longer kept with its attempt.
  const logFor = (run: Run) => (run.active ? run.log : log.child(run.bindings));

  process.on('unhandledRejection', (err) => {
    const run = storage.getStore();
    if (run) logFor(run).error({ err }, 'the handler left a promise behind that has rejected');
    else log.error({ err }, 'a promise that belongs to no job has rejected');
  });

  process.on('uncaughtException', (err) => {
    const run = storage.getStore();
    if (!run) {
      // Nothing is known of the state that it has left, so the process ends as Node would end it.
      log.fatal({ err }, 'an error that belongs to no job was not caught');
      process.exit(1);
    }
    logFor(run).error({ err }, "a callback of the handler's has thrown");
    if (!run.active || run.stopped) return;
    // The handler is probably waiting for that callback, so it would never return or give up its hold.
    run.abandoned = pause(HEED_SIGNAL_MS);
    run.stop(run.failureBy(err), err);
  });
}
