// Shows the pages to an administrator, and the sign-in screen to anybody else.
import { useEffect } from 'react';
import { session } from './api/request.js';
import { routes } from './routes.js';
import { wantedPage } from './shell/app-links.js';
import { Connecting, NotAnAdmin, SignIn } from './shell/entrance.js';
import { Notices } from './shell/notices.js';
import { shownLanguage } from './shell/preferences.js';
import { Shell } from './shell/shell.js';
import { useStore } from './store.js';

export function App() {
  // No component is memoised, so a new language reaches every text from here.
  useStore(shownLanguage);
  const user = useStore(session);
  const next = typeof user === 'object' && wantedPage();
  useEffect(() => {
    if (next) location.replace(next);
  }, [next]);
  if (next) return null;
  return (
    <>
      {user === 'unknown' ? (
        <Connecting />
      ) : typeof user === 'string' ? (
        <SignIn ended={user === 'ended'} />
      ) : user.admin ? (
        <Shell user={user} allRoutes={routes()} />
      ) : (
        <NotAnAdmin uid={user.uid} />
      )}
      <Notices />
    </>
  );
}
