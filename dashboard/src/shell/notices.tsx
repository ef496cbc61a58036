// Shows whether a change succeeded, in a notice that screen readers also announce.
import { useEffect } from 'react';
import { refresh } from '../api/live.js';
import { messageOf } from '../api/request.js';
import { t } from '../l10n.js';
import { Icon } from '../parts/icon.js';
import { createStore, useStore } from '../store.js';

const SHOWN_MS = 8000;

const notice = createStore<{ text: string; failed: boolean } | null>(null);

export const announce = (text: string) => notice.set({ text, failed: false });

/** Runs a change, shows the message it returns or its error, and reloads the data on the page. */
export function perform(change: () => Promise<string>): void {
  void change()
    .then(announce, (error: unknown) => notice.set({ text: messageOf(error), failed: true }))
    .finally(refresh);
}

export function Notices() {
  const shown = useStore(notice);
  useEffect(() => {
    if (!shown || shown.failed) return;
    const timer = window.setTimeout(() => notice.set(null), SHOWN_MS);
    return () => window.clearTimeout(timer);
  }, [shown]);

  return (
    <div className="notices" role="status">
      {shown && (
        <div className={`notice ${shown.failed ? 'bad' : 'good'}`}>
          <Icon name={shown.failed ? 'error' : 'check'} />
          <p>{shown.text}</p>
          <button className="quiet" aria-label={t('Close')} onClick={() => notice.set(null)}>
            <Icon name="cross" />
          </button>
        </div>
      )}
    </div>
  );
}
