// The endings that a process has yet to write. They leave in batches, and come back for as long as
// the database cannot take them.
import { errorMessage } from '../core/errors.js';
import { isAboutData, isRefusal } from '../db/outages.js';
import type { Unwritten } from '../ledger/end.js';
import { permanentFailure, type Ending } from '../ledger/ending.js';
import { storable } from '../ledger/errors.js';
import { runKey } from '../ledger/run.js';

export interface Entry {
  ending: Ending;
  /** Gets the ending as it was recorded, or undefined if it was not. */
  settle: (recorded: Ending | undefined) => void;
  /** After a refusal, the largest batch that it may be in. Such a batch claims no jobs. */
  batchLimit?: number;
}

const MAX_BATCH_BYTES = 4 * 1024 * 1024;
const LOCKED_RETRY_MS = 50;
const FAILED_RETRY_MS = 250;

export class Unrecorded {
  #ready: Entry[] = [];
  readonly #all = new Set<Entry>();

  constructor(private readonly onReady: () => void) {}

  /** How many could be sent now. */
  get size(): number {
    return this.#ready.length;
  }

  add(ending: Ending, settle: Entry['settle']): void {
    const entry = { ending, settle };
    this.#all.add(entry);
    this.#ready.push(entry);
    this.onReady();
  }

  take(most: number): Entry[] {
    let [count, bytes] = [0, 0];
    for (const { ending, batchLimit = most } of this.#ready) {
      most = Math.min(most, batchLimit);
      if (count >= most || bytes > MAX_BATCH_BYTES) break;
      count += 1;
      bytes += sizeOf(ending);
    }
    return this.#ready.splice(0, count);
  }

  written(batch: Entry[], unwritten: Unwritten): void {
    for (const entry of batch) {
      const problem = unwritten.size > 0 ? unwritten.get(runKey(entry.ending)) : undefined;
      if (problem === 'locked') this.#sendAgain([entry], LOCKED_RETRY_MS);
      else if (this.#all.delete(entry)) entry.settle(problem ? undefined : entry.ending);
    }
  }

  /** A batch that the database refuses is halved until the one ending that it objects to is alone. */
  failed(batch: Entry[], error: unknown): void {
    if (!isRefusal(error)) return this.#sendAgain(batch, FAILED_RETRY_MS);
    const [alone] = batch.filter((entry) => entry.batchLimit === 1);
    if (alone && isAboutData(error)) alone.ending = withoutData(alone.ending, error);
    for (const entry of batch) entry.batchLimit = Math.ceil(batch.length / 2);
    this.#sendAgain(batch, alone ? FAILED_RETRY_MS : 0);
  }

  /** Those runs count as dead once this process has left. */
  abandon(): void {
    for (const entry of this.#all) entry.settle(undefined);
    this.#all.clear();
    this.#ready = [];
  }

  #sendAgain(batch: Entry[], afterMs: number): void {
    setTimeout(() => {
      this.#ready.unshift(...batch.filter((entry) => this.#all.has(entry)));
      this.onReady();
    }, afterMs).unref();
  }
}

function sizeOf({ result, error, log }: Ending): number {
  const logged = log?.reduce((sum, line) => sum + line.text.length, 0) ?? 0;
  return (
    (result?.length ?? 0) + (error?.message.length ?? 0) + (error?.stack?.length ?? 0) + logged
  );
}

/** What is left to record of a run whose result, error or log the database will not store. */
function withoutData(ending: Ending, refusal: unknown): Ending {
  const message = storable(`the database refused to record this run: ${errorMessage(refusal)}`);
  const error = { name: 'Error', message };
  if (ending.result) return permanentFailure(ending, error);
  return { ...ending, error: ending.error && error, progress: null, log: null };
}
