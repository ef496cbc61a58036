// Permanently deletes trash entries. A whole batch goes through the protocol of three-steps.ts
// together.
import { randomUUID } from 'node:crypto';
import { errorMessage, NotFoundError } from '../../core/errors.js';
import type { Sql } from '../../db/sql.js';
import { failedAs, StorageError } from '../../storage/driver.js';
import { lockIndex } from '../index/lock.js';
import { BusyError, closeIntents, openIntents, releaseIntents, type Intent } from '../intents.js';
import type { View } from '../mounts/view.js';
import { demandMounted, isInBin, reach, type Reached } from './bin.js';
import { bytesOf, deleteEntries, existingIds, recordFailure } from './entries.js';
import type { Trashed } from './entry-schema.js';
import type { Operation, ChangeComponents } from './operation.js';

/**
 * `age`: it is older than the maximum retention. `space`: it is older than the minimum, and space
 * is short.
 */
export type Reason = 'age' | 'space' | 'asked';

export type Doomed = Trashed & { reason: Reason };

/** Why an entry was not removed, by its id. */
type Failures = Map<string, unknown>;

export const BATCH = 100;

/** Used only by recovery, to finish an interrupted purge. */
export const purging: Pick<Operation, 'kind' | 'hasMoved' | 'outcome'> = {
  kind: 'purge',
  // A folder may be half deleted, so always try to finish. The entry is kept only if the rest
  // cannot be deleted.
  async hasMoved({ components, bin, entry }) {
    try {
      await deleteBytes(bin, entry);
      return true;
    } catch (error) {
      if (!(error instanceof StorageError) || error.kind === 'unavailable') throw error;
      await recordFailure(components.db, entry.id, error.message);
      return false;
    }
  },
  outcome:
    ({ entry }) =>
    (tx) =>
      deleteEntries(tx, [entry.id]),
};

/** Somebody else is restoring or removing the entry, or just has. */
export function isElsewhere(failure: unknown): boolean {
  return failure instanceof BusyError || failure instanceof NotFoundError;
}

/**
 * Purges entries of one user. Each removal is logged, and each failure is recorded in its entry.
 */
export async function purge(
  components: ChangeComponents,
  view: View,
  entries: Doomed[],
): Promise<Failures> {
  const failures: Failures = new Map();
  const groups = new Map<string, [Doomed, ...Doomed[]]>();
  for (const entry of entries) {
    const key = `${entry.storageId} ${entry.binId}`;
    if (!groups.get(key)?.push(entry)) groups.set(key, [entry]);
  }
  for (const group of groups.values()) {
    let bin;
    try {
      bin = await reach(components.storages, view, group[0].binId);
      // Fail for an unreachable bin now, because opening the intent would hide the entry from the
      // list.
      await demandMounted(bin);
    } catch (error) {
      for (const { id } of group) failures.set(id, error);
      continue;
    }
    await purgeFrom(components, bin, group, failures);
  }
  for (const { id, path, size, reason } of entries) {
    if (!failures.has(id))
      components.log.info({ entry: id, path, size, reason }, 'removed from the trash');
    else if (!isElsewhere(failures.get(id))) {
      const message = errorMessage(failures.get(id));
      await recordFailure(components.db, id, message);
      components.log.warn({ entry: id, path }, `cannot remove from the trash: ${message}`);
    }
  }
  return failures;
}

async function purgeFrom(
  components: ChangeComponents,
  bin: Reached,
  group: [Trashed, ...Trashed[]],
  failures: Failures,
): Promise<void> {
  const { db, ownIntents } = components;
  const [{ storageId }] = group;
  const wanted = group.map((entry) => ({
    id: randomUUID(),
    kind: purging.kind,
    storageId,
    path: bytesOf(entry),
    subject: entry.id,
    details: entry,
  }));
  await ownIntents.during(
    storageId,
    wanted.map(({ id }) => id),
    async (owner) => {
      const intents = await db.transaction(async (tx) => {
        await lockIndex(tx, storageId);
        return openForListed(tx, wanted, owner, failures);
      });
      const interrupted = await deleteAllBytes(bin, intents, failures);
      await db.transaction(async (tx) => {
        await lockIndex(tx, storageId);
        await deleteEntries(
          tx,
          intents.map(({ subject }) => subject).filter((id) => !failures.has(id)),
        );
        await closeIntents(
          tx,
          storageId,
          intents.filter((it) => it !== interrupted),
        );
        // It may be half deleted, so recovery finishes it.
        if (interrupted) await releaseIntents(tx, [interrupted.id], owner);
      });
    },
  );
}

/**
 * Opens an intent for each entry. One that has left the trash, or already has an intent, is added
 * to `failures` instead.
 */
async function openForListed(
  tx: Sql,
  wanted: Omit<Intent, 'owner'>[],
  owner: number,
  failures: Failures,
): Promise<Intent[]> {
  const entryIds = wanted.map(({ subject }) => subject);
  const listed = await existingIds(tx, entryIds);
  const intents = await openIntents(
    tx,
    wanted.filter(({ subject }) => listed.has(subject)),
    owner,
  );
  const opened = new Set(intents.map(({ subject }) => subject));
  for (const id of entryIds.filter((it) => !opened.has(it)))
    failures.set(
      id,
      listed.has(id) ? new BusyError() : new NotFoundError('it has just left the trash'),
    );
  return intents;
}

/** Stops if the storage becomes unavailable, and returns the intent that was interrupted. */
async function deleteAllBytes(
  bin: Reached,
  intents: Intent[],
  failures: Failures,
): Promise<Intent | undefined> {
  for (const [index, intent] of intents.entries()) {
    try {
      await deleteBytes(bin, { id: intent.subject });
    } catch (error) {
      failures.set(intent.subject, error);
      if (!failedAs('unavailable', error)) continue;
      for (const { subject } of intents.slice(index)) failures.set(subject, error);
      return intent;
    }
  }
  return undefined;
}

async function deleteBytes(bin: Reached, entry: Pick<Trashed, 'id'>): Promise<void> {
  if (await isInBin(bin, entry)) await bin.driver.delete(bytesOf(entry));
}
