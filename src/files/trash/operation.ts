// An operation on the trash, and how it runs under the protocol of three-steps.ts.
import type { Sql } from '../../db/sql.js';
import type { Intent } from '../intents.js';
import { Passage } from '../passage.js';
import {
  inThreeSteps,
  type Settlement,
  type RowWrites,
  type ChangeComponents,
} from '../three-steps.js';
import { isInBin, type Reached } from './bin.js';
import { bytesOf } from './entries.js';
import type { Trashed } from './entry-schema.js';

export type { ChangeComponents };

export interface Change {
  components: ChangeComponents;
  entry: Trashed;
  /** The storage that the file is deleted from or restored to. */
  origin: Reached;
  bin: Reached;
  /** Within the origin: where the bytes come from or go to. */
  path: string;
}

/** three-steps.ts explains the members. */
export interface Operation {
  kind: string;
  check?(tx: Sql, change: Change): Promise<void>;
  move(change: Change, intent: Intent): Promise<void>;
  hasMoved(change: Change, intent: Intent): Promise<boolean>;
  outcome(change: Change): RowWrites | Promise<RowWrites>;
}

export function endingOf(operation: Omit<Operation, 'move'>, change: Change): Settlement {
  return {
    hasMoved: (intent) => operation.hasMoved(change, intent),
    outcome: () => operation.outcome(change),
  };
}

export function perform(operation: Operation, change: Change): Promise<void> {
  const { components, entry, path } = change;
  const { storageId, id: subject } = entry;
  return inThreeSteps(components, {
    ...endingOf(operation, change),
    wanted: { kind: operation.kind, storageId, path, subject, details: entry },
    check: (tx) => operation.check?.(tx, change),
    move: (intent) => operation.move(change, intent),
  });
}

export function isByCopy({ entry, bin }: Change): boolean {
  return entry.binId !== entry.storageId || bin.driver.abilities.movesByCopy === true;
}

/** The transfer of an entry's bytes into the trash or out of it. */
export function passageOf(way: 'in' | 'out', change: Change, intent: Intent): Passage {
  const { components, origin, bin, entry, path } = change;
  const place = { driver: origin.driver, path };
  const bytes = { driver: bin.driver, path: bytesOf(entry) };
  return new Passage(components.db, intent, {
    ...(way === 'in' ? { from: place, to: bytes } : { from: bytes, to: place }),
    means: entry.binId === entry.storageId ? 'move' : 'copy-and-delete',
    own: bytes,
    hasLeft: async () => (await isInBin(bin, entry)) === (way === 'in'),
  });
}
