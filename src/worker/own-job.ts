// Runs one job inside a command: in the ledger and under its limits like any other, with no worker.
import { pause, settlesWithin } from '../core/clock.js';
import { NightshiftError } from '../core/errors.js';
import type { KeySource } from '../core/secret-key.js';
import type { Claim } from '../ledger/claim.js';
import type { Ending } from '../ledger/ending.js';
import type { Progress } from '../ledger/job.js';
import { newJob } from '../ledger/new-job.js';
import { sealJobs } from '../ledger/sealing.js';
import { admitWhenAllowed } from '../scheduler/admit.js';
import type { WaitingFor } from '../scheduler/policy.js';
import type { Registration, Run } from './run-state.js';
import { Runs, type Runtime } from './runs.js';

export interface RunOwnOptions {
  /** Asks the job to stop. What is left of it then waits for a worker. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** Called when the job has to wait under one of its limits, and when the reason changes. */
  onWait?: (waitingFor: WaitingFor) => void;
}

const STOP_GRACE_MS = 3000;

/** @internal */
export async function runOwnJob(
  parts: Omit<Runtime, 'secretKey'>,
  registration: Registration,
  args: unknown,
  keys: KeySource,
  options: RunOwnOptions,
): Promise<{ id: string; result: unknown }> {
  const { job } = registration;
  const plain = { ...newJob(job, args), recurs: false };
  const [sealed = plain] = await sealJobs(job, [plain], keys);
  const runtime = { ...parts, secretKey: sealed.sealed === null ? undefined : await keys.find() };
  const claim = await admitWhenAllowed(runtime, sealed, job.spec, options);
  const { run, ending } = await runOnce(runtime, claim, registration, options);
  const { outcome, result, error } = ending;
  if (outcome === 'completed') return { id: claim.id, result: result ? JSON.parse(result) : null };
  if (outcome === 'failed' && run.thrown !== undefined) throw run.thrown as Error;
  if (ending.state !== 'waiting')
    throw new NightshiftError(`job ${claim.id}: ${error?.message ?? 'the job was cancelled'}`);
  throw new NightshiftError(
    `job ${claim.id} stopped before its end; the next worker goes on with it${error ? ` (${error.message})` : ''}`,
  );
}

async function runOnce(
  runtime: Runtime,
  claim: Claim,
  registration: Registration,
  { signal: stopping = new AbortController().signal, onProgress }: RunOwnOptions,
): Promise<{ run: Run; ending: Ending }> {
  let onEnded: (run: Run, ending: Ending) => void = () => undefined;
  const ended = new Promise<{ run: Run; ending: Ending }>((resolve) => {
    onEnded = (run, ending) => resolve({ run, ending });
  });
  let shown: Progress | null = null;
  const onReport = ({ report: { progress } }: Run) => {
    if (progress && progress !== shown) onProgress?.((shown = progress));
  };
  const supply = { slots: 1, receivers: [], types: [], start: () => undefined };
  const runs = new Runs(runtime, supply, { stopping, onEnded, onReport });
  const done = new AbortController();
  const interrupt = () =>
    void pause(STOP_GRACE_MS, done.signal).then(() =>
      runs.interrupt('the command was interrupted'),
    );
  stopping.addEventListener('abort', interrupt, { signal: done.signal });
  try {
    runs.slots.occupy();
    // The command reports a failure to its user, and leaves no retry behind.
    runs.start(claim, registration, { ...registration.job.spec, attempts: 1 });
    return await ended.finally(() => settlesWithin(STOP_GRACE_MS, runs.finished()));
  } finally {
    done.abort();
    runs.close();
  }
}
