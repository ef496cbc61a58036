// Holds the server to the ways of signing in that `require_auth` and `channel_binding` allow.
import type { Duplex } from 'node:stream';
import type { Connection } from 'pg';
import { isEncrypted } from './socket.js';
import type { Target } from './target.js';

const REQUESTS = {
  authenticationCleartextPassword: 'password',
  authenticationMD5Password: 'md5',
  authenticationSASL: 'scram-sha-256',
};
const UNSUPPORTED: Record<number, string> = { 7: 'GSSAPI', 9: 'SSPI' };

/** Call it once the driver has begun to connect. `refuse` must close the socket at once. */
export function guardSignIn(
  connection: Connection,
  { requireAuth, channelBinding, tls }: Target,
  refuse: (reason: string) => void,
): void {
  const { stream } = connection;
  const allow = (method: string, isBound: boolean) => {
    const listed = requireAuth?.replaceAll('!', '').split(',').includes(method);
    const how = method === 'none' ? 'asks for no password' : `asks for ${method} authentication`;
    if (requireAuth !== undefined && listed === requireAuth.startsWith('!'))
      refuse(`it ${how}, which require_auth=${requireAuth} does not allow`);
    else if (channelBinding === 'require' && !isBound)
      refuse(`it ${how}, and channel_binding=require needs scram-sha-256 over TLS`);
  };

  let isProven = false;
  for (const [event, method] of Object.entries(REQUESTS)) {
    connection.prependListener(event, ({ mechanisms }: { mechanisms?: string[] }) => {
      const offersBinding = mechanisms?.includes('SCRAM-SHA-256-PLUS') ?? false;
      isProven = mechanisms === undefined;
      allow(method, offersBinding && isEncrypted(stream));
    });
  }
  connection.on('authenticationSASLFinal', () => (isProven = true));
  connection.prependListener('authenticationOk', () => {
    if (!isProven) allow('none', false);
    // A server names the signatures that it takes only when it asks for a certificate.
    const wasAsked = isEncrypted(stream) && stream.getSharedSigalgs().length > 0;
    if (tls.mustSendCertificate && !(wasAsked && tls.certificate))
      refuse('no client certificate was asked for and sent, which sslcertmode=require demands');
  });
  screenFirstAnswer(stream, refuse);
}

// On a way of signing in that it does not know, the driver throws where nobody can catch it.
function screenFirstAnswer(stream: Duplex, refuse: (reason: string) => void): void {
  const readers = stream.listeners('data') as ((data: Buffer) => void)[];
  for (const read of readers) stream.off('data', read);
  stream.once('data', (data: Buffer) => {
    const isRequest = data.length >= 9 && data.toString('latin1', 0, 1) === 'R';
    const method = isRequest ? UNSUPPORTED[data.readInt32BE(5)] : undefined;
    if (method) return refuse(`it asks for ${method} authentication, which the driver cannot do`);
    for (const read of readers) {
      stream.on('data', read);
      read(data);
    }
  });
}
