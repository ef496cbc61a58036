// The one way from a backend and its options to a driver.
import { errorMessage } from '../core/errors.js';
import type { DriverContext, Options, StorageBackend } from './backend.js';
import { StorageError, type Driver } from './driver.js';
import { guarded } from './guarded.js';
import { secretsOf } from './options.js';
import { hideSecrets } from './redact.js';
import { limitsOf } from './remote.js';

// The deadline is much longer than the idle timeout, because some protocols send a whole folder as
// one long response.
const TIMEOUTS_IN_A_DEADLINE = 10;
const MIN_DEADLINE_MS = 300_000;

/** `options` are as `parseOptions` gave them. */
export async function openDriver(
  backend: StorageBackend,
  options: Options,
  context: DriverContext,
): Promise<Driver> {
  const secrets = secretsOf(backend, options);
  const timeoutMs = backend.options.timeout?.type === 'duration' ? limitsOf(options).timeoutMs : 0;
  const deadlineMs = Math.max(MIN_DEADLINE_MS, timeoutMs * TIMEOUTS_IN_A_DEADLINE);
  try {
    return guarded(await backend.open(options, context), { secrets, deadlineMs });
  } catch (error) {
    throw new StorageError('unavailable', hideSecrets(errorMessage(error), secrets));
  }
}
