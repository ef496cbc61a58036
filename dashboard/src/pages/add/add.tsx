// Adds a job of a published type.
import { useRef, useState } from 'react';
import { flushSync } from 'react-dom';
import { POLL_MS, useLive } from '../../api/live.js';
import { messageOf, request } from '../../api/request.js';
import type { JobType, Types } from '../../api/types.js';
import { number } from '../../format.js';
import { t } from '../../l10n.js';
import { Callout } from '../../parts/callout.js';
import { Field } from '../../parts/field.js';
import { Empty, Loaded, Page } from '../../parts/page.js';
import { announce } from '../../shell/notices.js';
import { navigate, useAddress, withQuery } from '../../shell/router.js';
import { fieldsOf, type Faults } from './arguments.js';
import { checkArguments, readDraft, type Draft } from './draft.js';
import { Editor } from './editor.js';

export function AddPage() {
  const live = useLive<Types>('/types', { pollMs: POLL_MS.slow });
  const wanted = useAddress().searchParams.get('type');
  const type = live.data?.types.find((it) => it.type === wanted);
  return (
    <Page
      title={t('Add a job')}
      about={t('Its arguments are checked against the schema that the workers have published.')}
    >
      <Loaded live={live}>
        {({ types }) =>
          types.length === 0 ? (
            <div className="card">
              <Empty icon="plus" title={t('No job types are known yet')}>
                {t('A worker publishes the types of its apps when it starts.')}
              </Empty>
            </div>
          ) : (
            <div className="card padded stack form">
              <Field
                label={t('Type')}
                note={type && t('In the queue {queue}', { queue: type.queue })}
                hint={
                  type &&
                  type.kind !== 'queued' &&
                  t('This is a timed job: adding it starts a schedule for these arguments.')
                }
              >
                {(props) => (
                  <select
                    {...props}
                    value={type?.type ?? ''}
                    onChange={({ target }) =>
                      navigate(withQuery('/add', { type: target.value }), { replace: true })
                    }
                  >
                    <option value="">{t('Choose a type')}</option>
                    {types.map((it) => (
                      <option key={it.type}>{it.type}</option>
                    ))}
                  </select>
                )}
              </Field>
              {type && <Form key={type.type} type={type} />}
            </div>
          )
        }
      </Loaded>
    </Page>
  );
}

// crypto.randomUUID exists only on HTTPS and on localhost.
const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join('-');

function Form({ type }: { type: JobType }) {
  const fields = fieldsOf(type.argsSchema);
  const [draft, setDraft] = useState<Draft>(fields ? new Map() : '{}');
  const [faults, setFaults] = useState<Faults>(new Map());
  const [wrong, setWrong] = useState<{ runAt?: string; priority?: string; request?: string }>({});
  const [busy, setBusy] = useState(false);
  const runAt = useRef<HTMLInputElement>(null);
  const priority = useRef<HTMLInputElement>(null);
  const sent = useRef({ body: '', key: '' });

  async function submit(form: HTMLFormElement): Promise<void> {
    function refuse(found: Faults, others: typeof wrong): void {
      flushSync(() => {
        setFaults(found);
        setWrong(others);
      });
      form.querySelector<HTMLElement>('[aria-invalid=true]')?.focus();
    }

    const { args, faults: unread } = readDraft(fields ?? [], draft);
    const unparsed = typeof draft === 'string' && unread.size > 0;
    const found = unparsed
      ? unread
      : new Map([...checkArguments(type.argsSchema, args), ...unread]);
    const others = {
      runAt: runAt.current?.validity.valid ? undefined : t('Enter both a date and a time.'),
      priority: priority.current?.validity.valid ? undefined : t('This must be a whole number.'),
    };
    refuse(found, others);
    if (found.size > 0 || others.runAt || others.priority) return;

    const body = {
      type: type.type,
      args,
      runAt: runAt.current?.value ? new Date(runAt.current.value) : undefined,
      priority: priority.current?.value ? priority.current.valueAsNumber : undefined,
    };
    // Sending the same again, after an answer was lost, must not add a second job.
    const json = JSON.stringify(body);
    if (sent.current.body !== json) sent.current = { body: json, key: randomKey() };
    setBusy(true);
    try {
      const headers = { 'idempotency-key': sent.current.key };
      const { id, created } = await request<{ id: string; created: boolean }>('POST', '/jobs', {
        body,
        headers,
      });
      announce(
        created
          ? t('Job {id} was added.', { id })
          : t('Job {id} has the same arguments, so no other was added.', { id }),
      );
      navigate(`/jobs/${id}`);
    } catch (error) {
      // The server also applies the rules that a published schema cannot express.
      const message = messageOf(error);
      const field = fields?.find(({ name }) => message.includes(`argument "${name}"`));
      if (field) refuse(new Map([[field.name, message]]), {});
      else
        refuse(
          found,
          message.includes('field "priority"') ? { priority: message } : { request: message },
        );
    }
    setBusy(false);
  }

  return (
    <form
      className="stack"
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        if (!busy) void submit(event.currentTarget);
      }}
    >
      <Editor
        fields={fields}
        draft={draft}
        faults={faults}
        onChange={(changed, left) => {
          setDraft(changed);
          setFaults(left);
        }}
      />
      <div className="pair">
        <Field
          label={t('Not before')}
          hint={t('In the time zone of this device. Empty means now.')}
          error={wrong.runAt}
        >
          {(props) => <input {...props} ref={runAt} type="datetime-local" max="9999-12-31T23:59" />}
        </Field>
        <Field
          label={t('Priority')}
          hint={t('Higher goes first. Empty means {priority}.', {
            priority: number(type.priority),
          })}
          error={wrong.priority}
        >
          {(props) => <input {...props} ref={priority} type="number" />}
        </Field>
      </div>
      {wrong.request && <Callout tone="bad" role="alert" title={wrong.request} />}
      <div className="actions">
        <button className="primary" aria-disabled={busy}>
          {t('Add the job')}
        </button>
      </div>
    </form>
  );
}
