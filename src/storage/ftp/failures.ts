// What the answers and errors of an FTP connection mean.
import { FTPError, type FTPResponse } from 'basic-ftp';
import { errorMessage } from '../../core/errors.js';
import { StorageError } from '../driver.js';
import { networkFailure, timedOut } from '../remote.js';

/** An error reply from the server. Code 550 can mean either "not found" or "forbidden". */
export class RefusalError extends StorageError {
  constructor({ code, message }: FTPResponse) {
    const isDenial = [550, 553].includes(code);
    super(isDenial ? 'denied' : 'other', `the server answered "${message}"`);
  }
}

export function keepRefusal(error: unknown): RefusalError {
  if (error instanceof RefusalError) return error;
  throw error;
}

export function explain(error: unknown, timeoutMs: number): StorageError {
  const message = errorMessage(error);
  if (error instanceof FTPError) {
    const isOutage = [421, 425, 426, 522, 530].includes(error.code);
    const refusal = new RefusalError(error);
    return isOutage ? new StorageError('unavailable', refusal.message) : refusal;
  }
  if (/\bTimeout (\(|when)/.test(message)) return timedOut(timeoutMs);
  return (
    networkFailure(error) ??
    new StorageError('unavailable', `the connection was broken off (${message})`)
  );
}
