// Runs one attempt of a job in a testbed, and notes everything that its handler did.
import type { JobInfo } from '../client/client.js';
import type { PortClient } from '../client/port-client.js';
import { NightshiftError } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { adapterFor, type Transaction } from '../db/foreign-transaction.js';
import type { Sql } from '../db/sql.js';
import type { Added } from '../ledger/add.js';
import { needsTransaction } from '../ledger/complete-in.js';
import type { Ending } from '../ledger/ending.js';
import { movedOn } from '../ledger/run.js';
import {
  Run,
  type PendingCompletion,
  type Registration,
  type RunStore,
} from '../worker/run-state.js';
import { runJob } from '../worker/run.js';
import type { Entry, MemoryLedger } from './memory-ledger.js';
import type { MemoryPort } from './memory-port.js';

export interface TestRun extends JobInfo {
  startedAt: Date;
  /** How this attempt ended. `state` says what became of the job. */
  outcome: 'completed' | 'failed' | 'snoozed';
  /** What the handler threw, as it was. */
  thrown?: unknown;
  /** The jobs that it added, without those of a transaction that rolled back. */
  added: JobInfo[];
  /** The statements of its transactions and checkpoints that committed. */
  statements: { text: string; values: unknown[] }[];
  /** The state of its last checkpoint. */
  checkpoint: unknown;
}

export interface RunSetting {
  ledger: MemoryLedger;
  port: MemoryPort;
  client: PortClient;
  server: unknown;
  log: Log;
  /** Answers the statements of transactions. */
  sql: Sql;
  signal?: AbortSignal;
  stopping?: AbortSignal;
}

/** Undefined if the definition has declined the job. */
export async function runEntry(
  entry: Entry,
  registration: Registration,
  setting: RunSetting,
): Promise<TestRun | undefined> {
  const { ledger, port, server, log, signal, stopping = new AbortController().signal } = setting;
  const store = new RecordingStore(entry, setting);
  const clock = { now: () => new Date(ledger.now) };
  const host = {
    server,
    secretKey: ledger.secretKey,
    log,
    clock,
    stopping,
    store,
    enforcesTimeouts: false,
    jitter: () => 0,
  };
  const run = new Run(ledger.claim(entry), registration, host);
  const abort = () => run.abort(signal?.reason);
  if (signal?.aborted) abort();
  signal?.addEventListener('abort', abort);
  port.onAdd = (added, tx) => store.adds.push({ ...added, tx });
  const { outcome } = await runJob(run).finally(() => {
    port.onAdd = undefined;
    signal?.removeEventListener('abort', abort);
  });
  if (!outcome) return undefined;

  const added = [...new Set(store.adds.map(({ id }) => id))].flatMap(
    (id) => ledger.entries.get(id) ?? [],
  );
  return {
    ...(await ledger.describe(entry)),
    startedAt: ledger.now,
    attempt: run.claim.attempt,
    outcome: outcome === 'snoozed' || outcome === 'failed' ? outcome : 'completed',
    thrown: outcome === 'failed' ? run.thrown : undefined,
    added: await Promise.all(added.map((it) => ledger.describe(it))),
    statements: store.statements,
    checkpoint: entry.checkpoint === null ? undefined : JSON.parse(entry.checkpoint),
  };
}

class RecordingStore implements RunStore {
  readonly statements: TestRun['statements'] = [];
  adds: (Added & { tx: unknown })[] = [];

  constructor(
    private readonly entry: Entry,
    private readonly setting: RunSetting,
  ) {}

  async transaction<Result>(work: (tx: Sql) => Promise<Result>): Promise<Result> {
    const { ledger, client, sql } = this.setting;
    const own: TestRun['statements'] = [];
    const tx: Sql = {
      query(text, values = []) {
        own.push({ text, values });
        return sql.query(text, values);
      },
    };
    try {
      const result = await work(tx);
      this.statements.push(...own);
      return result;
    } catch (error) {
      await client.settled();
      for (const add of this.adds) {
        const undone = add.tx === tx && add.created ? ledger.entries.get(add.id) : undefined;
        if (undone) ledger.delete(undone);
      }
      this.adds = this.adds.filter((add) => add.tx !== tx);
      throw error;
    }
  }

  checkpoint(_run: unknown, state: string | null): Promise<boolean> {
    if (this.#isRunning) this.entry.checkpoint = state;
    return Promise.resolve(this.#isRunning);
  }

  // The ledger in memory cannot roll back, so it gets the completion with the run's ending.
  complete(): Promise<boolean> {
    return Promise.resolve(this.#isRunning);
  }

  // No statement is sent, so the transaction counts as committed unless the handler throws.
  completeIn({ id }: Ending, tx: Transaction): Promise<PendingCompletion> {
    if (adapterFor(tx)?.notATransaction) return Promise.reject(needsTransaction());
    if (!this.#isRunning) return Promise.reject(new NightshiftError(movedOn({ id })));
    return Promise.resolve({
      verdict: (handlerThrew) => Promise.resolve(handlerThrew ? 'rolled-back' : 'committed'),
      abort: () => Promise.resolve(),
    });
  }

  report(run: Run): void {
    this.entry.progress = run.report.progress ?? this.entry.progress;
    this.setting.ledger.changed(this.entry);
  }

  async end(ending: Ending): Promise<Ending | undefined> {
    await this.setting.client.settled();
    return this.setting.ledger.end(ending) ? ending : undefined;
  }

  dropHold(): Promise<void> {
    return Promise.resolve();
  }

  get #isRunning(): boolean {
    return this.entry.state === 'running';
  }
}
