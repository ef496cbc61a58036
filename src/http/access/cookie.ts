// The session's cookie, and the checks that keep other sites from using it.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { issue } from '../../accounts/credentials.js';
import { SESSION_MS } from '../../accounts/sign-in.js';
import type { Server } from '../../server/server.js';
import { Refusal } from '../errors.js';

export const COOKIE = 'nightshift_session';

export function sessionSecret(request: FastifyRequest): string | undefined {
  return new RegExp(`(?:^|;) *${COOKIE}=(\\w+)`).exec(request.headers.cookie ?? '')?.[1];
}

/** Gives the new session's secret. */
export async function openSession(
  server: Server,
  reply: FastifyReply,
  uid: string,
): Promise<string> {
  const terms = { name: reply.request.ip, lastsMs: SESSION_MS };
  const { secret } = await issue(server.db, 'session', uid, terms);
  const secure = reply.request.protocol === 'https' || server.config.url?.startsWith('https:');
  setCookie(reply, secret, `Max-Age=${SESSION_MS / 1000}${secure ? '; Secure' : ''}`);
  return secret;
}

export function forgetSession(reply: FastifyReply): void {
  setCookie(reply, '', 'Max-Age=0');
}

function setCookie(reply: FastifyReply, value: string, attributes: string): void {
  void reply.header(
    'set-cookie',
    `${COOKIE}=${value}; Path=/; HttpOnly; SameSite=Strict; ${attributes}`,
  );
}

/**
 * Derives the CSRF token from the session's secret. It is an HMAC, so it does not reveal the
 * secret.
 */
export function csrfTokenOf(secret: string): string {
  return createHmac('sha256', secret).update('csrf').digest('hex');
}

export function refuseForgery(request: FastifyRequest): void {
  const given = Buffer.from(String(request.headers['x-csrf-token'] ?? ''));
  const wanted = Buffer.from(csrfTokenOf(sessionSecret(request) ?? ''));
  if (given.length !== wanted.length || !timingSafeEqual(given, wanted))
    throw new Refusal(
      403,
      'a change needs the header X-CSRF-Token, with the csrfToken of GET /api/v1/session',
    );
}

/** Another port of the same host is another origin, though SameSite cookies count it as the same site. */
export function refuseOtherSites(request: FastifyRequest): void {
  const site = request.headers['sec-fetch-site'];
  if (site === 'cross-site' || site === 'same-site')
    throw new Refusal(403, 'a page of another origin may not make changes here');
}
