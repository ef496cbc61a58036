// What the server says of the menu: the links to the pages of apps, and which of the dashboard's own it has.
import { POLL_MS, useLive } from '../api/live.js';
import type { Navigation } from '../api/types.js';
import { locale } from '../l10n.js';
import { Icon } from '../parts/icon.js';
import { withQuery } from './router.js';

export function useNavigation(): Navigation | undefined {
  return useLive<Navigation>(withQuery('/navigation', { language: locale() }), {
    pollMs: POLL_MS.rare,
  }).data;
}

export function AppLinks() {
  return useNavigation()?.entries.map(({ title, url }) => (
    <a key={url} href={url}>
      <Icon name="arrow" />
      {title}
    </a>
  ));
}

/** The app's page that has sent somebody here to sign in, if any. */
export function wantedPage(): string | undefined {
  const next = new URLSearchParams(location.search).get('next');
  return next?.startsWith('/apps/') ? next : undefined;
}
