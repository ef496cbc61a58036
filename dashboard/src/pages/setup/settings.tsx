// The cluster's settings, each in a form of its own.
import { useEffect, useRef, useState } from 'react';
import { useHistoryState } from 'wouter/use-browser-location';
import { POLL_MS, refresh, useLive } from '../../api/live.js';
import { messageOf, request } from '../../api/request.js';
import type { ChangedSetting, Setting } from '../../api/types.js';
import { durationInWords } from '../../format.js';
import { n, t } from '../../l10n.js';
import { Callout } from '../../parts/callout.js';
import { Field } from '../../parts/field.js';
import { Loaded, Section } from '../../parts/page.js';
import { Sentence } from '../../parts/sentence.js';
import { ask } from '../../shell/confirm.js';
import { announce } from '../../shell/notices.js';
import { useAddress } from '../../shell/router.js';

/** The server describes its settings in English only. */
const descriptions = (): Partial<Record<string, string>> => ({
  maintenance_window: t(
    'When time-insensitive jobs may start: off, 01:00-05:00 Europe/Berlin, or a start hour in UTC.',
  ),
  completed_job_retention: t('How long completed jobs stay in the history.'),
  failed_job_retention: t('How long failed and cancelled jobs stay in the history.'),
  files_scan_interval: t('The time from one scheduled scan of a storage to the next, or off.'),
  // TRANSLATORS Keep the values after the colon as they are
  trashbin_retention_obligation: t(
    'The least and the most days that the trash keeps a file: auto, "D, auto", "auto, D", "D1, D2" or disabled.',
  ),
});

export function Settings() {
  const live = useLive<{ settings: Setting[] }>('/settings', { pollMs: POLL_MS.slow });
  return (
    <Section title={t('Cluster settings')}>
      <Loaded live={live}>
        {({ settings }) => (
          <ul className="rows">
            {settings.map((setting) => (
              <li key={setting.key}>
                <SettingForm setting={setting} />
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Section>
  );
}

function SettingForm({ setting }: { setting: Setting }) {
  const { key, value } = setting;
  const [draft, setDraft] = useState({ from: value, text: value });
  const [error, setError] = useState<string>();
  // Show a value that was changed elsewhere, unless the user has edited this field.
  if (draft.from !== value)
    setDraft({ from: value, text: draft.text === draft.from ? value : draft.text });

  const input = useRef<HTMLInputElement>(null);
  const { hash } = useAddress();
  // Changes with every navigation, so a second click on the same link focuses the field again.
  const visit = useHistoryState<unknown>();
  useEffect(() => {
    if (hash === `#${key}`) input.current?.focus();
  }, [hash, key, visit]);

  const put = (text: string, dryRun: boolean) =>
    request<ChangedSetting>('PUT', `/settings/${key}`, { body: { value: text, dryRun } });

  async function store(text: string): Promise<string> {
    const saved = await put(text, false);
    setDraft((old) => ({ ...old, text: saved.value }));
    return t('{setting} is now {value}.', { setting: key, value: inWords(saved) });
  }

  async function save(): Promise<void> {
    setError(undefined);
    const { text } = draft;
    const review = await put(text, true);
    if (!review.deletes && review.warning === undefined) {
      announce(await store(text));
      return refresh();
    }
    ask({
      title: t('Set {setting} to {value}?', { setting: key, value: inWords(review) }),
      detail: <Consequences review={review} />,
      answer: {
        label: review.deletes ? t('Save and delete') : t('Save'),
        destroys: review.deletes !== undefined,
        run: () => store(text),
      },
    });
  }

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        save().catch((cause: unknown) => setError(messageOf(cause)));
      }}
    >
      <Field
        label={key}
        note={<Sentence text={t('Default: {value}')} value={<code>{setting.default}</code>} />}
        hint={descriptions()[key] ?? setting.description}
        error={error}
      >
        {(props) => (
          <div className="joined">
            <input
              {...props}
              ref={input}
              autoCapitalize="none"
              spellCheck={false}
              value={draft.text}
              onChange={({ target }) => setDraft({ ...draft, text: target.value })}
            />
            <button
              className={draft.text === value ? undefined : 'primary'}
              aria-label={t('Save {setting}', { setting: key })}
            >
              {t('Save')}
            </button>
          </div>
        )}
      </Field>
    </form>
  );
}

function inWords({ value, seconds }: ChangedSetting): string {
  const words = seconds === undefined ? value : durationInWords(seconds);
  return words === value ? value : `${value} (${words})`;
}

function Consequences({ review }: { review: ChangedSetting }) {
  const { key, value, seconds, warning, deletes } = review;
  return (
    <>
      {warning !== undefined && (
        <Callout
          tone="warn"
          title={
            seconds === Number(value)
              ? t('A number without a unit counts seconds. For milliseconds, write {example}.', {
                  example: `${value}ms`,
                })
              : warning
          }
        />
      )}
      {deletes && <p>{describeLoss(key, deletes.count)}</p>}
    </>
  );
}

function describeLoss(key: string, count: number): string {
  if (key.endsWith('_job_retention'))
    return n(
      '%n job will soon be deleted from the history for good.',
      '%n jobs will soon be deleted from the history for good.',
      count,
    );
  return n(
    '%n item will soon be deleted for good.',
    '%n items will soon be deleted for good.',
    count,
  );
}
