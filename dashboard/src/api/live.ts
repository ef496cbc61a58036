// Polls the API with React Query, so that a page stays up to date while its tab is visible.
import { focusManager, QueryClient, useQuery } from '@tanstack/react-query';
import { useEffect, useRef } from 'react';
import { now } from '../clock.js';
import { ApiError, messageOf, request } from './request.js';

export const POLL_MS = { usual: 2000, slow: 10_000, rare: 300_000 };

/**
 * Errors are part of the cached value. React Query clears its own `error` whenever it fetches a
 * query without data, so a "not found" page would flicker at every poll.
 */
export interface Live<Data> {
  /** The last good response. It is kept through an outage or a server error. */
  data?: Data;
  readAt?: string;
  error?: ApiError;
}

interface Options<Data> {
  pollMs?: number;
  /** When the path changes and this does not, the old data is shown until the new has arrived. */
  subject?: string;
  /** Replaces the single GET request. `signal` aborts when the result is no longer needed. */
  load?: (path: string, signal: AbortSignal) => Promise<Data>;
}

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      // Data that no page shows is dropped, so that the next user to sign in never sees it.
      gcTime: 0,
      // Requests must fail while the browser is offline: that is how the outage banner appears.
      networkMode: 'always',
    },
  },
});

/** Reloads everything on the page now. Call it after a change. */
export function refresh(): void {
  if (!focusManager.isFocused()) return;
  // Refetching alone would reuse a first request that is in flight, and may predate the change.
  void queryClient.cancelQueries().then(() => queryClient.refetchQueries({ type: 'active' }));
}

export function useLive<Data>(path: string, options: Options<Data> = {}): Live<Data> {
  const { pollMs = POLL_MS.usual, subject = path, load = get<Data> } = options;
  const shown = useRef<Live<Data>>(undefined);
  const { data: live } = useQuery<Live<Data>>({
    queryKey: [subject, path],
    queryFn: ({ signal }) =>
      load(path, signal).then(
        (data) => ({ data, readAt: new Date(now.get()).toISOString() }),
        (cause: unknown) => afterFailure(cause, shown.current),
      ),
    placeholderData: (previous, query) => (query?.queryKey[0] === subject ? previous : undefined),
    refetchInterval: ({ state }) => (state.data?.error?.isOutage ? POLL_MS.usual : pollMs),
  });
  useEffect(() => {
    shown.current = live;
  }, [live]);
  return live ?? {};
}

const get = <Data>(path: string) => request<Data>('GET', path);

function afterFailure<Data>(cause: unknown, previous?: Live<Data>): Live<Data> {
  const error = cause instanceof ApiError ? cause : new ApiError(500, messageOf(cause));
  return error.isOutage || error.status >= 500 ? { ...previous, error } : { error };
}
