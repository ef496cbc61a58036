// The HTTP status of each error of the file service, in its own routes and in those of other apps.
import type { ErrorResponse } from '../../server/platform/web-extension.js';
import { StorageError } from '../../storage/driver.js';
import { QuotaError } from '../changes/errors.js';
import { BusyError } from '../intents.js';

const BY_KIND = { 'not-found': 404, denied: 403, unavailable: 503, other: 502 };

export function errorResponse(error: unknown): ErrorResponse | undefined {
  if (error instanceof BusyError)
    return { status: 423, message: error.message, headers: { 'retry-after': '1' } };
  if (error instanceof QuotaError) return { status: 507, message: error.message };
  return error instanceof StorageError ? storageResponse(error) : undefined;
}

function storageResponse({ kind, message }: StorageError): ErrorResponse {
  if (/path is too long/.test(message))
    return { status: 400, message: `${message} for its storage` };
  return {
    status: /disk is full|no space left/i.test(message) ? 507 : BY_KIND[kind],
    message: kind === 'not-found' ? message : `the storage failed: ${message}`,
  };
}
