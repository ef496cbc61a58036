// What the user should know about a connection that has been made.
import type { RoutedClient } from './client.js';
import { isEncrypted } from './socket.js';
import { placeOf, type Target } from './target.js';

export function warningsAbout({ connection, reached }: RoutedClient, target: Target): string[] {
  const warnings = target.doubts.map((doubt) => `in the settings for PostgreSQL, ${doubt}`);
  if (!reached) return warnings;
  const subject = `the connection to PostgreSQL at ${placeOf(reached.host)}`;
  const { mode, verify } = target.tls;
  if (mode === 'require' && verify === 'nothing' && isEncrypted(connection.stream)) {
    warnings.push(
      `${subject} is encrypted, but the server's certificate is not verified; ` +
        'set sslmode=verify-full, and name a private authority in sslrootcert',
    );
  }
  if (reached.tlsFailure !== undefined) {
    warnings.push(
      `${subject} is not encrypted, because ${reached.tlsFailure}; set sslmode=verify-full to insist on TLS`,
    );
  }
  return warnings;
}
