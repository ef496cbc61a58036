// The crash-safe protocol for changing files: commit an intent, move the bytes, then commit the
// index changes and close the intent.
import { randomUUID } from 'node:crypto';
import type { Client } from '../client/client.js';
import type { Log } from '../core/log.js';
import type { Database } from '../db/database.js';
import type { Sql } from '../db/sql.js';
import type { Processes } from '../server/processes.js';
import { lockIndex } from './index/lock.js';
import { closeSourceClaim, closeIntents, claimSource, openIntent, type Intent } from './intents.js';
import type { Metadata } from './metadata/metadata.js';
import type { Mounts } from './mounts/mounts.js';
import type { OwnIntents } from './own-intents.js';
import type { Storages } from './storages.js';

/** The server's components that a change to files needs. */
export interface ChangeComponents {
  db: Database;
  log: Log;
  jobs: Client;
  processes: Processes;
  ownIntents: OwnIntents;
  mounts: Mounts;
  storages: Storages;
  metadata: Metadata;
}

/** Updates the index and the trash to match what happened to the bytes. */
export type RowWrites = (tx: Sql) => Promise<void>;

/** How to finish an intent. Both its owner and recovery use this. */
export interface Settlement {
  /** For a move: the source path, which is also protected from scans and other intents. */
  source?: Pick<Intent, 'storageId' | 'path'>;
  /**
   * Called after a crash or an error. Completes the move or rolls it back, and returns whether the
   * bytes have moved. Throws if that cannot be determined.
   */
  hasMoved(intent: Intent): Promise<boolean>;
  /**
   * Reads what the rows need from the storage, and gives the writes. They must be idempotent, since
   * an owner that was taken for dead may wake up and finish too.
   */
  outcome(): RowWrites | Promise<RowWrites>;
}

export interface Steps extends Settlement {
  wanted: Omit<Intent, 'id' | 'owner'>;
  /** Runs in the transaction that opens the intent, and throws to prevent the change. */
  check?(tx: Sql): Promise<void> | undefined;
  move(intent: Intent): Promise<void>;
}

export function inThreeSteps(components: ChangeComponents, steps: Steps): Promise<void> {
  const { source } = steps;
  const wanted = { ...steps.wanted, id: randomUUID() };
  return components.ownIntents.during(wanted.storageId, [wanted.id], async (owner) => {
    const intent = await components.db.transaction(async (tx) => {
      await lockBoth(tx, wanted.storageId, source?.storageId);
      await steps.check?.(tx);
      const opened = await openIntent(tx, wanted, owner);
      if (source) await claimSource(tx, opened, source);
      return opened;
    });
    try {
      await steps.move(intent);
    } catch (error) {
      // A move can take effect although it reports a failure.
      const moved = await settle(components, steps, intent).catch(() => false);
      if (moved) return;
      throw error;
    }
    await settle(components, steps, intent, true);
  });
}

/**
 * Finishes or rolls back an intent, and returns true if it finished. Pass `sure` if the bytes are
 * known to have moved.
 */
export async function settle(
  { db }: ChangeComponents,
  ending: Settlement,
  intent: Intent,
  sure = false,
) {
  const { source } = ending;
  const moved = sure || (await ending.hasMoved(intent));
  const outcome = moved ? await ending.outcome() : undefined;
  await db.transaction(async (tx) => {
    if (await lockBoth(tx, intent.storageId, source?.storageId)) await outcome?.(tx);
    await closeIntents(tx, intent.storageId, [intent]);
    if (source) await closeSourceClaim(tx, intent, source.storageId);
  });
  return moved;
}

/** Locks in the order of the ids, so that two moves in opposite directions cannot deadlock. */
async function lockBoth(tx: Sql, one: number, other = one): Promise<boolean> {
  const first = await lockIndex(tx, Math.min(one, other));
  return first && (one === other || lockIndex(tx, Math.max(one, other)));
}
