// Whether an SSH server is the one that was meant.
import { createHash } from 'node:crypto';
import type { DriverContext } from '../backend.js';
import { StorageError } from '../driver.js';

/**
 * `given` is the option `host_key`. Without it, the first key that any worker sees is pinned (trust
 * on first use).
 */
export async function checkHostKey(
  key: Buffer,
  server: string,
  given: string | undefined,
  context: DriverContext,
): Promise<void> {
  const seen = `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=$/, '')}`;
  const expected = given ?? (await context.pin(server, seen));
  if (seen === expected) return;
  throw new StorageError(
    'unavailable',
    `the host key of ${server} has changed from ${expected} to ${seen}; if the server's administrator confirms the new one, give it as the option "host_key"`,
  );
}
