// Signing in and out, and what is shown to somebody who may not see the pages.
import { useEffect, useState, type ReactNode } from 'react';
import { POLL_MS } from '../api/live.js';
import { ApiError, messageOf, readSession, request, session } from '../api/request.js';
import type { Session } from '../api/types.js';
import { t } from '../l10n.js';
import logo from '../logo.svg';
import { Callout } from '../parts/callout.js';
import { Field } from '../parts/field.js';
import { useTitle } from '../parts/page.js';
import { Sentence } from '../parts/sentence.js';
import { AppLinks } from './app-links.js';
import { perform } from './notices.js';
import { Preferences } from './preferences.js';
import { useAddress } from './router.js';

export function Brand() {
  return (
    <span className="brand">
      <img src={logo} alt="" width={28} height={28} />
      Nightshift
    </span>
  );
}

function Entrance({ title, children }: { title: string; children: ReactNode }) {
  useTitle(title);
  return (
    <main className="entrance">
      <Brand />
      <div className="card padded stack">
        <h1>{title}</h1>
        {children}
      </div>
      <Preferences />
    </main>
  );
}

export function Connecting() {
  const [failure, setFailure] = useState<{ message: string }>();
  useEffect(() => {
    const read = () =>
      readSession().catch((error: unknown) => setFailure({ message: messageOf(error) }));
    const timer = window.setTimeout(() => void read(), failure ? POLL_MS.usual : 0);
    return () => window.clearTimeout(timer);
  }, [failure]);

  return (
    failure && (
      <Entrance title={t('Connecting…')}>
        <Callout tone="bad" role="alert" title={failure.message}>
          <p>{t('The page keeps trying.')}</p>
        </Callout>
      </Entrance>
    )
  );
}

export function SignIn({ ended }: { ended: boolean }) {
  const spent = useAddress().searchParams.get('link') === 'spent';
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<string>();
  // A sign-in link opens in another tab, so check for a session when the user returns to this one.
  useEffect(() => {
    const look = () => {
      if (!document.hidden) readSession().catch((cause: unknown) => setError(messageOf(cause)));
    };
    document.addEventListener('visibilitychange', look);
    return () => document.removeEventListener('visibilitychange', look);
  }, []);

  async function signIn(form: FormData): Promise<void> {
    if (busy) return;
    setBusy(true);
    setError(undefined);
    try {
      session.set(await request<Session>('POST', '/session', { body: Object.fromEntries(form) }));
    } catch (cause) {
      const wrong = cause instanceof ApiError && cause.status === 401;
      setError(wrong ? t('The name or the password is wrong.') : messageOf(cause));
    }
    setBusy(false);
  }

  return (
    <Entrance title={t('Sign in')}>
      {ended && <Callout tone="info" title={t('Your session has ended. Sign in to go on.')} />}
      {spent && <Callout tone="warn" title={t('That link has been used or has expired.')} />}
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          void signIn(new FormData(event.currentTarget));
        }}
      >
        <Field label={t('User name')}>
          {(props) => (
            <input
              {...props}
              name="uid"
              autoComplete="username"
              autoCapitalize="none"
              autoFocus
              required
            />
          )}
        </Field>
        <Field label={t('Password')}>
          {(props) => (
            <input
              {...props}
              name="password"
              type="password"
              autoComplete="current-password"
              required
            />
          )}
        </Field>
        {error && <Callout tone="bad" role="alert" title={error} />}
        <button className="primary" aria-disabled={busy}>
          {t('Sign in')}
        </button>
      </form>
      <p className="muted advice">
        <Sentence
          text={t(
            'There is no default password. On the server, {link} prints a link that signs you in once, and {password} sets a password.',
          )}
          link={<code>nightshift users:link admin</code>}
          password={<code>nightshift users:change admin --password</code>}
        />
      </p>
    </Entrance>
  );
}

export function NotAnAdmin({ uid }: { uid: string }) {
  return (
    <Entrance title={t('The dashboard is for administrators')}>
      <p>{t('You are signed in as {user}, who is not an administrator.', { user: uid })}</p>
      <div className="stack">
        <AppLinks />
      </div>
      <SignOut />
    </Entrance>
  );
}

export function SignOut() {
  const signOut = async () => {
    await request('DELETE', '/session');
    session.set('none');
    return t('You have signed out.');
  };
  return <button onClick={() => perform(signOut)}>{t('Sign out')}</button>;
}
