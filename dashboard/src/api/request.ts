// Calls the API, and tracks from its responses who is signed in and whether the server is reachable.
import { setClock } from '../clock.js';
import { t } from '../l10n.js';
import { createStore } from '../store.js';
import type { Session } from './types.js';

const READ_TIMEOUT_MS = 20_000;

export class ApiError extends Error {
  /** `status` is 0 when no answer came. */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  get isOutage(): boolean {
    return [0, 502, 503, 504].includes(this.status);
  }
}

/** `ended` is for a session that the server no longer accepts. */
export const session = createStore<Session | 'unknown' | 'none' | 'ended'>('unknown');

export const outage = createStore<{ status: number; since: number } | null>(null);

interface Options {
  body?: unknown;
  headers?: Record<string, string>;
}

export async function request<Answer>(
  method: 'GET' | 'POST' | 'PUT' | 'DELETE',
  path: string,
  options: Options = {},
): Promise<Answer> {
  const token = csrfToken();
  try {
    const answer = await send(method, path, options);
    outage.set(null);
    // The server checks each answer against the schema that its type comes from.
    return answer as Answer;
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const since = outage.get()?.since ?? Date.now();
    outage.set(error.isOutage ? { status: error.status, since } : null);
    if (error.status === 401 && token && token === csrfToken()) session.set('ended');
    if (error.status === 403 && token && !(method === 'GET' && path === '/session')) {
      // Another tab may have signed in anew, or the user may no longer be an administrator.
      await readSession();
      if (csrfToken() && csrfToken() !== token) return request(method, path, options);
    }
    throw error;
  }
}

export async function readSession(): Promise<void> {
  try {
    session.set(await request<Session>('GET', '/session'));
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 401) throw error;
    if (session.get() === 'unknown') session.set('none');
  }
}

export const messageOf = (error: unknown) =>
  error instanceof Error ? error.message : String(error);

export function csrfToken(): string | null {
  const current = session.get();
  return typeof current === 'object' ? current.csrfToken : null;
}

async function send(method: string, path: string, { body, headers }: Options): Promise<unknown> {
  const token = method !== 'GET' && csrfToken();
  const unreachable = () => {
    throw new ApiError(0, t('The server cannot be reached.'));
  };
  const response = await fetch(`/api/v1${path}`, {
    method,
    body: JSON.stringify(body),
    headers: {
      ...(body !== undefined && { 'content-type': 'application/json' }),
      ...(token && { 'x-csrf-token': token }),
      ...headers,
    },
    // Only reads time out. A bulk change can take longer, and the server would finish it anyway.
    signal: method === 'GET' ? AbortSignal.timeout(READ_TIMEOUT_MS) : null,
  }).catch(unreachable);
  setClock(response.headers.get('date'));
  if (response.ok) return response.json().catch(unreachable);
  // A proxy in front of the server has error pages of its own.
  const refusal = (await response.json().catch(() => null)) as {
    error?: { message?: string };
  } | null;
  const { status } = response;
  throw new ApiError(
    status,
    refusal?.error?.message ?? t('The server answered with status {status}.', { status }),
  );
}
