// Decides, before a request's body is read, who is calling and whether they may use the route.
import type { FastifyRequest } from 'fastify';
import { mayAdd } from '../../accounts/credentials.js';
import { foldUid } from '../../accounts/users.js';
import type { Server } from '../../server/server.js';
import { Refusal } from '../errors.js';
import type { Authenticate, Caller } from './authenticate.js';
import { refuseForgery, refuseOtherSites } from './cookie.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /**
     * The permission that a limited token needs. By default, safe methods need `read`, and others
     * are refused.
     */
    needs?: 'read' | 'add' | 'nothing';
    /**
     * Whether the route accepts basic authentication. With `asked`, a 401 also sends a Basic
     * challenge.
     */
    basic?: 'taken' | 'asked';
    /** False for a route that other origins may call. */
    csrf?: boolean;
    /** True for an HTML page. A visitor who is not signed in is redirected to the sign-in page. */
    isPage?: boolean;
  }
}

const callers = new WeakMap<FastifyRequest, Caller>();
const SAFE = ['GET', 'HEAD', 'OPTIONS', 'PROPFIND', 'SEARCH'];

export function guard(authenticate: Authenticate) {
  return async (request: FastifyRequest): Promise<void> => {
    const safe = SAFE.includes(request.method);
    const {
      access = 'admin',
      csrf = true,
      needs = safe ? 'read' : undefined,
    } = request.routeOptions.config;
    if (csrf && !safe) refuseOtherSites(request);
    if (access === 'public') return;

    const caller = await authenticate(request);
    if (caller.kind === 'session' && csrf && !safe) refuseForgery(request);
    // Any unknown access level, such as an app's typo, is treated as `admin`.
    if (access !== 'user' && !caller.admin)
      throw new Refusal(403, `this needs an administrator, and ${caller.uid} is not one`);
    const { limits } = caller;
    const allowed = { nothing: true, read: limits?.read, add: Boolean(limits?.add.length) };
    if (limits && !(needs && allowed[needs])) throw beyondLimits(caller);
    callers.set(request, caller);
  };
}

/** Null on a public route, and for a request that was refused. */
export function userOf(request: FastifyRequest) {
  const caller = callers.get(request);
  return caller ? { uid: caller.uid, admin: caller.admin } : null;
}

export function callerOf(request: FastifyRequest): Caller {
  const caller = callers.get(request);
  if (!caller) throw new Error('a public route has no caller');
  return caller;
}

export function requireMayAdd(request: FastifyRequest, type: string): void {
  const caller = callerOf(request);
  if (!mayAdd(caller, type)) throw beyondLimits(caller);
}

/**
 * Throws unless the caller may act as this user, and returns the name in its stored spelling. Only
 * an administrator's dashboard session may act for others.
 */
export async function actingAs(
  server: Server,
  request: FastifyRequest,
  name: string,
): Promise<string> {
  const { uid, admin, kind } = callerOf(request);
  if (foldUid(name) === foldUid(uid)) return uid;
  if (admin && kind === 'session') return (await server.users.get(name)).uid;
  throw new Refusal(403, `${uid} may not reach another user's files`);
}

function beyondLimits({ limits }: Caller): Refusal {
  const may = [limits?.read && 'read', limits?.add.length && `add ${limits.add.join(', ')}`];
  return new Refusal(403, `this token may only ${may.filter(Boolean).join(' and ')}`);
}
