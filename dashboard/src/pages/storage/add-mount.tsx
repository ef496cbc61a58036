// Tests and adds a mount, with fields made from its backend's options.
import { useRef, useState } from 'react';
import { POLL_MS, useLive } from '../../api/live.js';
import { messageOf, request } from '../../api/request.js';
import type { Backend } from '../../api/types.js';
import { t } from '../../l10n.js';
import { Callout } from '../../parts/callout.js';
import { Field } from '../../parts/field.js';
import { Loaded, Page } from '../../parts/page.js';
import { announce } from '../../shell/notices.js';
import { navigate } from '../../shell/router.js';
import { OptionField, PLAIN } from './option-field.js';

export function AddMountPage() {
  const live = useLive<{ backends: Backend[] }>('/backends', { pollMs: POLL_MS.rare });
  return (
    <Page
      title={t('Add a mount')}
      about={t('Credentials are stored encrypted, and never shown again.')}
    >
      <Loaded live={live}>{({ backends }) => <Form backends={backends} />}</Loaded>
    </Page>
  );
}

/** Required fields stay visible so that the browser can flag them, and so do switches such as TLS. */
const isAdvanced = ({ role, required, type }: Backend['options'][number]) =>
  role === 'setting' && !required && type !== 'boolean';

function Form({ backends }: { backends: Backend[] }) {
  const [chosen, choose] = useState('local');
  const [busy, setBusy] = useState<'add' | 'test'>();
  const [outcome, setOutcome] = useState<{ error: string | null }>();
  const form = useRef<HTMLFormElement>(null);
  const edits = useRef(0);
  const { options = [] } = backends.find(({ id }) => id === chosen) ?? {};
  const fields = (advanced: boolean) =>
    options
      .filter((option) => isAdvanced(option) === advanced)
      .map((option) => <OptionField key={`${chosen} ${option.name}`} option={option} />);

  async function send(purpose: 'add' | 'test'): Promise<void> {
    if (busy || !form.current?.reportValidity()) return;
    const body = toBody(new FormData(form.current), options);
    const sent = edits.current;
    setBusy(purpose);
    setOutcome(undefined);
    try {
      if (purpose === 'add') {
        const { mountPoint: path } = await request<{ mountPoint: string }>('POST', '/mounts', {
          body,
        });
        announce(t('The mount {path} was added.', { path }));
        navigate('/storage');
      } else {
        const tested = await request<typeof outcome>('POST', '/mounts/test', { body });
        // Ignore the result of a connection test if the form was edited while it ran.
        if (sent === edits.current) setOutcome(tested);
      }
    } catch (error) {
      setOutcome({ error: messageOf(error) });
    }
    setBusy(undefined);
  }

  return (
    <form
      ref={form}
      className="card padded stack form"
      onChange={() => {
        edits.current++;
        setOutcome(undefined);
      }}
      onSubmit={(event) => {
        event.preventDefault();
        void send('add');
      }}
    >
      <Field
        label={t('Mount point')}
        note={t('Required')}
        hint={t('/alice/files/Photos for one user, or /$user/files/Photos for many.')}
      >
        {(props) => <input {...props} {...PLAIN} name="mountPoint" required />}
      </Field>
      <Field
        label={t('Group')}
        hint={t('With $user: only its members get the mount. If empty, all users do.')}
      >
        {(props) => <input {...props} {...PLAIN} name="group" />}
      </Field>
      <Field label={t('Kind of storage')}>
        {(props) => (
          <select
            {...props}
            name="backend"
            value={chosen}
            onChange={({ target }) => choose(target.value)}
          >
            {backends.map(({ id, name }) => (
              <option key={id} value={id}>
                {name}
              </option>
            ))}
          </select>
        )}
      </Field>
      {fields(false)}
      <Field label={t('Access')}>
        {(props) => (
          <select {...props} name="readOnly">
            <option value="">{t('Read and write')}</option>
            <option value="yes">{t('Read-only')}</option>
          </select>
        )}
      </Field>
      <Field label={t('Deleted files')}>
        {(props) => (
          <select {...props} name="trash">
            <option value="storage">{t('Go to a trash on this storage')}</option>
            <option value="home">{t("Are copied to the trash in the user's own folder")}</option>
            <option value="off">{t('Are gone for good')}</option>
          </select>
        )}
      </Field>
      <details>
        <summary>{t('More settings')}</summary>
        <div className="stack">
          {fields(true)}
          <Field
            label={t('Scan interval')}
            hint={t('Such as 15m, or off. If empty, the cluster setting applies.')}
          >
            {(props) => <input {...props} {...PLAIN} name="scanInterval" />}
          </Field>
          <Field label={t('Leave out')} hint={t('One pattern on each line, as in .gitignore.')}>
            {(props) => <textarea {...props} {...PLAIN} name="excludes" rows={3} />}
          </Field>
        </div>
      </details>
      {outcome && (
        <Callout
          role="alert"
          tone={outcome.error ? 'bad' : 'good'}
          title={outcome.error ?? t('The storage can be read.')}
        />
      )}
      <div className="actions">
        <button className="primary" aria-disabled={busy !== undefined}>
          {busy === 'add' ? t('Working…') : t('Add the mount')}
        </button>
        <button type="button" aria-disabled={busy !== undefined} onClick={() => void send('test')}>
          {busy === 'test' ? t('Working…') : t('Test the connection')}
        </button>
      </div>
    </form>
  );
}

function toBody(data: FormData, options: Backend['options']) {
  const raw = (name: string) => [data.get(name)].find((it) => typeof it === 'string') ?? '';
  const text = (name: string) => raw(name).trim() || undefined;
  return {
    mountPoint: text('mountPoint'),
    backend: text('backend'),
    group: text('group'),
    options: Object.fromEntries(
      options.map(({ name, role }) => [name, (role === 'secret' ? raw : text)(`option ${name}`)]),
    ),
    readOnly: text('readOnly') !== undefined,
    trash: text('trash'),
    scanInterval: text('scanInterval'),
    excludes: text('excludes')?.split('\n'),
  };
}
