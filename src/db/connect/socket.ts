// Opens a socket to one server, and agrees with it on encryption.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { errorCode, errorMessage } from '../../core/errors.js';
import { isSocket, socketPath, type Host, type Target } from './target.js';

const SSL_REQUEST = Buffer.from([0, 0, 0, 8, 4, 210, 22, 47]);

/** The socket is destroyed when `signal` aborts. */
export async function dial(host: Host, target: Target, signal: AbortSignal): Promise<Socket> {
  signal.throwIfAborted();
  const socket = isSocket(host)
    ? connect(socketPath(host).replace(/^@/, '\0'))
    : connect({ host: host.address ?? host.name, port: host.port, noDelay: true });
  signal.addEventListener('abort', () => socket.destroy());
  socket.on('error', () => undefined);
  await once(socket, 'connect', { signal });
  if (target.keepAliveMs !== undefined) socket.setKeepAlive(true, target.keepAliveMs);
  return socket;
}

/** Gives the socket encrypted, or as it is if the server has no TLS and the mode allows that. */
export async function negotiate(
  socket: Socket,
  host: Host,
  { tls }: Target,
  signal: AbortSignal,
): Promise<Socket> {
  if (!tls.direct && !(await offersTls(socket))) {
    if (tls.mode === 'prefer') return socket;
    throw new Error(`it does not offer TLS, which sslmode=${tls.mode} asks for`);
  }
  const { encrypt } = await import('./tls.js');
  return encrypt(socket, host.name, tls, signal).catch((error: unknown) => {
    const reason = errorMessage(error);
    const advice = tls.direct ? ' (sslnegotiation=direct needs PostgreSQL 17 or later)' : '';
    const code = errorCode(error);
    throw Object.assign(new Error(code ? `TLS failed: ${reason}${advice}` : reason), { code });
  });
}

export function isEncrypted(stream: Duplex): stream is TLSSocket {
  return 'encrypted' in stream;
}

function offersTls(socket: Socket): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const closed = () => reject(new Error('Connection terminated unexpectedly'));
    socket.once('close', closed).once('data', (data: Buffer) => {
      socket.off('close', closed);
      // Anything after the one letter would be taken for the server's, though it is not encrypted.
      const answer = data.toString('latin1');
      if (answer === 'S' || answer === 'N') resolve(answer === 'S');
      else reject(new Error('it did not answer the request for TLS as PostgreSQL does'));
    });
    socket.write(SSL_REQUEST);
  });
}
