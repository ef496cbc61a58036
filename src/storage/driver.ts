// What a storage backend must be able to do, and the four ways in which it can fail.
import type { Readable } from 'node:stream';
import { NightshiftError, shareAcrossCopies } from '../core/errors.js';

export type EntryType = 'file' | 'directory';

export interface Entry {
  /** Exactly as the storage has it. */
  name: string;
  type: EntryType;
  /** Zero for a folder. */
  size: number;
  /** Unix seconds. */
  mtime: number | null;
  /** Changes when the content does, and not on a rename. */
  version: string;
  /** Survives a rename, and is never given to another file. Null where the storage has none. */
  stableId: string | null;
}

/**
 * A name that exists on the storage but cannot be indexed, such as a link or an unreadable file.
 */
export interface Oddity {
  name: string;
  /** `skipped` is known to be neither file nor folder. What is `unreadable` may be either. */
  type: 'skipped' | 'unreadable';
  reason: string;
}

export interface Range {
  start: number;
  length: number;
}

/** A part of one folder's content. A folder can come in many parts, and in any order. */
export interface FolderPart {
  /** The folder's stable id where the driver has those, and otherwise its path. */
  folder: string;
  found: (Entry | Oddity)[];
}

export interface FlatPage {
  /** Give an empty folder an empty part. A folder that no page mentions is listed separately. */
  parts: FolderPart[];
  /**
   * Lets `listAll` resume after this page, even in another process. Without it, an interrupted
   * listing starts over.
   */
  cursor?: string;
}

export interface ChangePage {
  /** The stable ids of what has changed, moved or gone, where the feed tells them. */
  items: string[];
  /** The stable ids of the folders in which something has appeared, changed or gone. */
  folders: string[];
  cursor: string;
}

/** A storage's log of changes. The driver must have stable ids, including one for the root. */
export interface ChangeFeed {
  /** A cursor for all that changes from now on. */
  latest(): Promise<string>;
  /** Gives at least one page, or ends with `reset` if the cursor is no longer valid. */
  since(cursor: string): AsyncIterable<ChangePage | 'reset'>;
}

/** Paths are relative, with `/` between names. The root is the empty path. */
export interface Driver {
  readonly abilities: {
    stableIds: boolean;
    /** How many folders are worth listing at once. One unless given. */
    listings?: number;
    /** `move` copies and then deletes, and `write` leaves nothing behind when its process dies. */
    movesByCopy?: boolean;
  };
  /** Everything below the root, for a storage where that is quicker than folder by folder. */
  listAll?(cursor?: string): AsyncIterable<FlatPage>;
  readonly changes?: ChangeFeed;
  /** Ends its connections. */
  close?(): Promise<void>;
  /**
   * Lists a folder page by page. The listing is complete only if the iteration ends without an
   * error. The caller makes other calls between pages, so do not keep a pooled connection while
   * yielding.
   */
  list(path: string): AsyncIterable<(Entry | Oddity)[]>;
  stat(path: string): Promise<Entry | Oddity>;
  /** A range that reaches past the end gives what there is. */
  read(path: string, range?: Range): Promise<Readable>;
  /** Creates or replaces a file. If `content` fails, the old content stays. */
  write(path: string, content: AsyncIterable<Uint8Array>): Promise<void>;
  /** Gives a file this time of modification, in Unix seconds. Without it, only the index has a client's time. */
  setTime?(path: string, mtime: number): Promise<void>;
  /** Refuses a target that exists. With `movesByCopy`, it awaits `copied` before it deletes anything. */
  move(from: string, to: string, copied?: () => Promise<void>): Promise<void>;
  /** A folder goes with all that it holds. */
  delete(path: string): Promise<void>;
  /** Also makes its parents. A folder that exists is no error. */
  makeFolder(path: string): Promise<void>;
}

/**
 * Only `not-found` proves that something is absent. After any other kind, it may or may not exist.
 */
export type StorageErrorKind = 'not-found' | 'denied' | 'unavailable' | 'other';

export class StorageError extends NightshiftError {
  override name = 'StorageError';
  readonly kind: StorageErrorKind;
  static {
    shareAcrossCopies(this, 'StorageError');
  }

  /** `message` should state only the cause. The caller adds the path, as the user knows it. */
  constructor(kind: StorageErrorKind, message: string, options?: ErrorOptions) {
    super(message, options);
    this.kind = kind;
  }
}

export function notFound(): StorageError {
  return new StorageError('not-found', 'there is no such file or folder');
}

export function targetExists(): StorageError {
  return new StorageError('other', 'the target exists already');
}

export function isTargetTaken(error: unknown): boolean {
  return failedAs('other', error) && error.message === targetExists().message;
}

export function failedAs(kind: StorageErrorKind, error: unknown): error is StorageError {
  return error instanceof StorageError && error.kind === kind;
}

export function isEntry(found: Entry | Oddity): found is Entry {
  return found.type === 'file' || found.type === 'directory';
}

/** Null only when the storage says that nothing is there. */
export async function statIfThere(driver: Driver, path: string): Promise<Entry | Oddity | null> {
  try {
    return await driver.stat(path);
  } catch (error) {
    if (failedAs('not-found', error)) return null;
    throw error;
  }
}
