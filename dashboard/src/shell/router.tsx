// Client-side routing with wouter, and the URLs that pages link to.
import { useMemo, type ReactNode } from 'react';
import { Router, type AroundNavHandler } from 'wouter';
import { navigate as changeHistory, useLocationProperty } from 'wouter/use-browser-location';
import type { Filter } from '../api/types.js';

export { Link } from 'wouter';

/** Use this and not wouter's `useSearchParams`, which decodes twice and so misreads a file named `a%20b`. */
export function useAddress(): URL {
  const href = useLocationProperty(() => location.href);
  return useMemo(() => new URL(href), [href]);
}

export function navigate(to: string, { replace = false } = {}): void {
  const url = new URL(to, location.href);
  if (url.pathname !== location.pathname) window.scrollTo(0, 0);
  // A new state object lets `useHistoryState` notice a link to the URL that is already shown.
  changeHistory(url, { replace: replace || url.href === location.href, state: {} });
}

const followLink: AroundNavHandler = (_default, to) => navigate(to);

/** Makes every `Link` inside it behave like `navigate`. */
export function DashboardRouter({ children }: { children: ReactNode }) {
  return <Router aroundNav={followLink}>{children}</Router>;
}

/** Leaves out the parameters that are empty. */
export function withQuery(path: string, query: Record<string, string | null | undefined>): string {
  const given = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) if (value) given.set(name, value);
  // A colon is in most types' names, and needs no escape in a query.
  return given.size > 0 ? `${path}?${given.toString().replaceAll('%3A', ':')}` : path;
}

export const jobsPath = (filter: Filter) => withQuery('/jobs', filter);

export const filesPath = (path: string, query: Record<string, string | undefined> = {}) =>
  withQuery('/files', { path, ...query }).replaceAll('%2F', '/');
