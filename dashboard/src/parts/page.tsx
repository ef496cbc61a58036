// The frame of a page and its sections, and their loading, empty and failed states.
import { useEffect, useId, type ReactNode } from 'react';
import type { Live } from '../api/live.js';
import { t } from '../l10n.js';
import { Callout } from './callout.js';
import { Icon, type IconName } from './icon.js';

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Nightshift`;
  }, [title]);
}

export const focusHeading = () => document.querySelector('h1')?.focus({ preventScroll: true });

interface Frame {
  title: string;
  actions?: ReactNode;
  children?: ReactNode;
}

export function Page({ title, about, actions, children }: Frame & { about?: ReactNode }) {
  useTitle(title);
  return (
    <>
      <div className="page-head">
        <div>
          <h1 tabIndex={-1}>{title}</h1>
          {about && <p className="muted">{about}</p>}
        </div>
        {actions && <div className="actions">{actions}</div>}
      </div>
      {children}
    </>
  );
}

export function Section({ title, actions, children }: Frame) {
  const id = useId();
  return (
    <section className="card" aria-labelledby={id}>
      <div className="card-head">
        <h2 id={id}>{title}</h2>
        {actions}
      </div>
      {children}
    </section>
  );
}

export function Empty({
  icon,
  title,
  children,
}: {
  icon: IconName;
  title: string;
  children?: ReactNode;
}) {
  return (
    <div className="empty">
      <Icon name={icon} />
      <p className="lead">{title}</p>
      {children && <p className="muted">{children}</p>}
    </div>
  );
}

export function Loaded<Data>({
  live,
  children,
}: {
  live: Live<Data>;
  children: (data: Data) => ReactNode;
}) {
  const { data, error } = live;
  return (
    <>
      {/* An outage is not shown here: the shell has one banner for the whole page. */}
      {error && !error.isOutage && (
        <Callout
          tone="bad"
          role="alert"
          title={data ? t('This could not be brought up to date.') : t('This could not be loaded.')}
        >
          <p>{error.message}</p>
        </Callout>
      )}
      {data !== undefined
        ? children(data)
        : (!error || error.isOutage) && <p className="loading">{t('Loading…')}</p>}
    </>
  );
}
