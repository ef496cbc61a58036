// Tracks the intents that this process is working on. Recovery skips the intents of a live process,
// so when the work fails they must be released explicitly. The release is retried if the database
// is down.
import { pause } from '../core/clock.js';
import type { Database } from '../db/database.js';
import type { Processes } from '../server/processes.js';
import { lockIndex } from './index/lock.js';
import { adoptIntent, releaseIntents, type Intent, type Orphan } from './intents.js';

const RETRY_MS = 1000;

export class OwnIntents {
  readonly #adopting = new Set<string>();
  readonly #releasing = new Set<string>();
  readonly #closed = new AbortController();

  constructor(
    private readonly db: Database,
    private readonly processes: Processes,
  ) {}

  /**
   * Runs `work`, which must open or adopt these intents under the index's lock, and close them. If
   * it throws, any that are still open are released to recovery.
   */
  async during<Result>(
    storageId: number,
    ids: string[],
    work: (owner: number) => Promise<Result>,
  ): Promise<Result> {
    const owner = await this.processes.ownId();
    try {
      return await work(owner);
    } catch (error) {
      for (const id of ids) this.#releasing.add(id);
      const done = () => ids.forEach((id) => this.#releasing.delete(id));
      if (await this.#release(storageId, ids, owner)) done();
      else void this.#keepReleasing(storageId, ids, owner).then(done);
      throw error;
    }
  }

  /**
   * Takes over an orphaned intent, and calls `settle` to close it. Returns undefined if another
   * recovery took it first.
   */
  async adopt<Result>(
    orphan: Orphan,
    settle: (intent: Intent) => Promise<Result>,
  ): Promise<Result | undefined> {
    const { id, storageId } = orphan;
    // All work in this process shares one owner id, so a pending release of this intent would also
    // undo a new adoption.
    if (this.#adopting.has(id) || this.#releasing.has(id)) return undefined;
    this.#adopting.add(id);
    try {
      return await this.during(storageId, [id], async (owner) => {
        const intent = await this.db.briefTransaction(async (tx) => {
          await lockIndex(tx, storageId);
          return adoptIntent(tx, orphan, owner);
        });
        return intent && settle(intent);
      });
    } finally {
      this.#adopting.delete(id);
    }
  }

  /**
   * Stops retrying releases. Recovery takes over the remaining intents when this process leaves the
   * cluster.
   */
  close(): void {
    this.#closed.abort();
  }

  /** Returns false if the database could not be updated. */
  #release(storageId: number, ids: string[], owner: number): Promise<boolean> {
    // The lock can take long to get, which must not use up the connections that plain statements need.
    return this.db
      .transaction(async (tx) => {
        // The commit that opened the intents may still be in flight if its reply was lost. Taking
        // the lock waits for it.
        await lockIndex(tx, storageId);
        await releaseIntents(tx, ids, owner);
        return true;
      })
      .catch(() => false);
  }

  async #keepReleasing(storageId: number, ids: string[], owner: number): Promise<void> {
    const { signal } = this.#closed;
    do await pause(RETRY_MS, signal);
    while (!signal.aborted && !(await this.#release(storageId, ids, owner)));
  }
}
