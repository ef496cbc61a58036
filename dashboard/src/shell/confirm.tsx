// The confirmation dialog. It lives outside the pages, because a row can vanish while it is open.
import { useEffect, useRef, useState, type ReactNode } from 'react';
import { refresh } from '../api/live.js';
import { messageOf } from '../api/request.js';
import { t } from '../l10n.js';
import { Callout } from '../parts/callout.js';
import { focusHeading } from '../parts/page.js';
import { createStore, useStore } from '../store.js';
import { announce } from './notices.js';

export interface Question {
  title: string;
  detail: ReactNode;
  /** Omitted when there is nothing to confirm. `run` returns the success message. */
  answer?: { label: string; destroys?: boolean; run: () => Promise<string> };
}

const asked = createStore<Question | null>(null);

export const ask = (question: Question) => asked.set(question);

export function Confirmation() {
  const question = useStore(asked);
  // An open dialog must not reappear after the user has signed out and in again.
  useEffect(() => () => asked.set(null), []);
  return question && <Dialog {...question} />;
}

function Dialog({ title, detail, answer }: Question) {
  const dialog = useRef<HTMLDialogElement>(null);
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<string>();
  useEffect(() => dialog.current?.showModal(), []);

  async function agree(run: () => Promise<string>): Promise<void> {
    if (busy) return;
    setBusy(true);
    try {
      announce(await run());
      dialog.current?.close();
      // The change often removes the button that opened the dialog, so focus needs another target.
      focusHeading();
    } catch (cause) {
      setError(messageOf(cause));
    }
    setBusy(false);
    refresh();
  }

  return (
    <dialog
      ref={dialog}
      aria-labelledby="question"
      aria-describedby="question-detail"
      onCancel={(event) => busy && event.preventDefault()}
      onClose={() => asked.set(null)}
    >
      <h2 id="question">{title}</h2>
      <div id="question-detail" className="stack">
        {detail}
      </div>
      {error && <Callout tone="bad" role="alert" title={error} />}
      <div className="actions">
        <button disabled={busy} onClick={() => dialog.current?.close()}>
          {answer ? t('Go back') : t('Close')}
        </button>
        {answer && (
          <button
            className={answer.destroys ? 'danger' : 'primary'}
            aria-disabled={busy}
            onClick={() => void agree(answer.run)}
          >
            {busy ? t('Working…') : answer.label}
          </button>
        )}
      </div>
    </dialog>
  );
}
