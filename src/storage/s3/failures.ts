// What the errors of Amazon's client mean for a storage.
import { z } from 'zod';
import { errorCode, isError } from '../../core/errors.js';
import { notFound, StorageError } from '../driver.js';
import { kindOfStatus, type Http } from '../http/client.js';

const answeredSchema = z.object({
  $response: z.object({
    statusCode: z.number(),
    headers: z.object({ 'x-amz-bucket-region': z.string().optional() }),
  }),
  Region: z.string().optional(),
});

const REFUSED = 'the server refused the credentials; check "key" and "secret"';
const WRONG_REGION = 'the server refused the request as meant for another region; check "region"';
const UNAVAILABLE: Record<string, string> = {
  InvalidAccessKeyId: REFUSED,
  SignatureDoesNotMatch: REFUSED,
  InvalidToken: REFUSED,
  ExpiredToken: REFUSED,
  AccountProblem: 'the server refused the account',
  UserSuspended: 'the server refused the account',
  AllAccessDisabled: 'the server refused all access to the bucket',
  RequestTimeTooSkewed: "the server refused the request, since its clock and this machine's differ",
  AuthorizationHeaderMalformed: WRONG_REGION,
  PermanentRedirect: WRONG_REGION,
  RequestTimeout: 'the server gave up waiting for the request',
};

export function codeOf(error: unknown): string {
  return isError(error) ? error.name : '';
}

export function statusOf(error: unknown): number | undefined {
  return answeredSchema.safeParse(error).data?.$response.statusCode;
}

/** Where the server says that the bucket is. */
export function regionOf(error: unknown): string | undefined {
  const { $response, Region } = answeredSchema.safeParse(error).data ?? {};
  if (![301, 307, 400].includes($response?.statusCode ?? 0)) return undefined;
  const region = $response?.headers['x-amz-bucket-region'] ?? Region ?? '';
  return /^[a-z\d-]+$/.test(region) ? region : undefined;
}

export function toStorageError(error: unknown, http: Http): StorageError {
  const status = statusOf(error);
  const code = codeOf(error);
  if (status === undefined || errorCode(error) !== undefined) return http.explain(error);
  const known = UNAVAILABLE[code] ?? (status === 401 ? REFUSED : undefined);
  if (known) return new StorageError('unavailable', known);
  if (status < 400) {
    const message = `the answer (HTTP ${status}) is not that of an S3 server, or is incomplete; check "hostname"`;
    return new StorageError('unavailable', message);
  }
  if (code === 'NoSuchKey' || code === 'NotFound') return notFound();
  if (code === 'InvalidObjectState')
    return new StorageError('denied', 'it is archived; restore it in the bucket first');
  // The server's own message is left out, since it can quote the signed request.
  const message = `the server answered ${code} (HTTP ${status})`;
  if (status !== 404) return new StorageError(kindOfStatus(status), message);
  return new StorageError('unavailable', message);
}
