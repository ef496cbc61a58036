// Turns what the operating system says of a file into an entry, or into a storage error.
import type { BigIntStats } from 'node:fs';
import { errorCode, errorMessage } from '../../core/errors.js';
import {
  notFound,
  StorageError,
  type Entry,
  type Oddity,
  type StorageErrorKind,
} from '../driver.js';

export function toEntry(name: string, stats: BigIntStats): Entry | Oddity {
  const isFile = stats.isFile();
  if (!isFile && !stats.isDirectory()) {
    const reason = stats.isSymbolicLink()
      ? 'symbolic links are not followed'
      : 'it is a device, a pipe or a socket';
    return { name, type: 'skipped', reason };
  }
  const mtime = Math.floor(Number(stats.mtimeMs) / 1000);
  const version = `${stats.size.toString(36)}-${stats.mtimeNs.toString(36)}`;
  // Inode numbers are reused at once, so the stable id also needs the birth time, or the content's
  // version if the disk records none. The device number is left out because it differs between
  // hosts and between boots.
  const birth = stats.birthtimeNs > 0n ? stats.birthtimeNs.toString(36) : version;
  return {
    name,
    type: isFile ? 'file' : 'directory',
    size: isFile ? Number(stats.size) : 0,
    mtime: Number.isSafeInteger(mtime) ? mtime : null,
    version,
    stableId: stats.ino > 0n ? `${stats.ino.toString(36)}-${birth}` : null,
  };
}

const ABSENT = notFound().message;
const FAILURES: Record<string, [StorageErrorKind, string]> = {
  ENOENT: ['not-found', ABSENT],
  ENOTDIR: ['not-found', ABSENT],
  ELOOP: ['not-found', ABSENT],
  EACCES: ['denied', 'permission is denied'],
  EPERM: ['denied', 'the operation is not permitted'],
  EROFS: ['denied', 'the disk is read-only'],
  ESTALE: ['unavailable', 'the network disk has gone away'],
  ENOTCONN: ['unavailable', 'the disk is not connected'],
  EHOSTDOWN: ['unavailable', 'the host of the disk is down'],
  ETIMEDOUT: ['unavailable', 'the disk did not answer in time'],
  ENODEV: ['unavailable', 'the disk is not connected'],
  EIO: ['other', 'the disk reported an input/output error'],
  ENOSPC: ['other', 'the disk is full'],
  EISDIR: ['other', 'it is a folder'],
  ENAMETOOLONG: ['other', 'the name or the path is too long'],
  EXDEV: ['other', 'it is on another disk than the root of its mount; mount that disk by itself'],
};

export function toStorageError(error: unknown): StorageError {
  if (error instanceof StorageError) return error;
  const [kind, message] = FAILURES[errorCode(error) ?? ''] ?? ['other', errorMessage(error)];
  return new StorageError(kind, message, { cause: error });
}
