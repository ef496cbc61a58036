// Finds out who is calling: by a token, a session, or where the route allows it a password.
import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { identify, type Caller as Holder } from '../../accounts/credentials.js';
import { RepeatedPasswords } from '../../accounts/repeated-passwords.js';
import type { Verdict } from '../../accounts/sign-in.js';
import { foldUid } from '../../accounts/users.js';
import type { Server } from '../../server/server.js';
import { inTime, Refusal } from '../errors.js';
import { sessionSecret } from './cookie.js';

export type Caller = Omit<Holder, 'kind'> & { kind: Holder['kind'] | 'password' };

/** Throws a Refusal for anybody who is not known. */
export type Authenticate = (request: FastifyRequest) => Promise<Caller>;

export function authenticator(server: Server): Authenticate {
  const passwords = new RepeatedPasswords(server.db, () => server.users);

  async function byBasic(request: FastifyRequest, encoded: string): Promise<Caller> {
    const [, name = '', password = ''] = /^([^:\0]*):([^]*)$/.exec(decode(encoded)) ?? [];
    if (/^nst_[\da-f]{64}$/.test(password)) {
      const holder = await inTime(identify(server.db, 'token', password));
      if (holder && foldUid(holder.uid) === foldUid(name.trim())) return holder;
      throw unknown(request, "the token is wrong, has expired, was revoked or is another user's");
    }
    const verdict = await passwords.check({ name, password, address: request.ip });
    const { uid, admin } = await server.users.get(demandRight(server, request, verdict));
    return { kind: 'password', id: 0, uid, admin, limits: null };
  }

  return async (request) => {
    const [, scheme = '', given = ''] =
      /^(\w+) +(\S+)/.exec(request.headers.authorization ?? '') ?? [];
    if (scheme.toLowerCase() === 'bearer') {
      const holder = await inTime(identify(server.db, 'token', given));
      if (holder) return holder;
      throw unknown(request, 'the token is wrong, has expired or was revoked');
    }
    // The session comes first, since a proxy in front may have basic authentication of its own.
    const secret = sessionSecret(request);
    const holder = secret && (await inTime(identify(server.db, 'session', secret)));
    if (holder) return holder;
    if (request.routeOptions.config.basic && scheme.toLowerCase() === 'basic')
      return byBasic(request, given);
    if (secret) throw unknown(request, 'the session has ended; sign in again');
    throw unknown(
      request,
      request.routeOptions.config.basic === 'asked'
        ? "send a user's name with their password, or with a token from tokens:create"
        : 'sign in, or send "Authorization: Bearer TOKEN" with a token from tokens:create',
    );
  };
}

/** Returns the user if the password was right, and otherwise throws a 401 or a 429. */
export function demandRight(server: Server, request: FastifyRequest, verdict: Verdict): string {
  if ('uid' in verdict) return verdict.uid;
  if ('seconds' in verdict) {
    const message = `too many wrong passwords; try again in ${Math.ceil(verdict.seconds / 60)} min`;
    throw new Refusal(429, message, { 'retry-after': String(verdict.seconds) });
  }
  server.log.warn({ address: request.ip }, 'a sign-in failed');
  throw unknown(request, 'the name or the password is wrong');
}

function unknown({ routeOptions, headers }: FastifyRequest, why: string): Refusal {
  // Send no Basic challenge to the dashboard's own requests, or the browser would show its password
  // dialog.
  const asks = routeOptions.config.basic === 'asked' && !('x-csrf-token' in headers);
  const challenge = asks
    ? 'Basic realm="nightshift", charset="UTF-8"'
    : 'Bearer realm="nightshift"';
  return new Refusal(401, why, { 'www-authenticate': challenge });
}

/** Windows and older clients send Latin-1. */
function decode(encoded: string): string {
  const bytes = Buffer.from(encoded, 'base64');
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}
