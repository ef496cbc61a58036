// The controls of the job list. The address is their only state, so back and forward work.
import { useState } from 'react';
import { POLL_MS, useLive } from '../../api/live.js';
import type { Filter, Types } from '../../api/types.js';
import { t } from '../../l10n.js';
import { lookOf, STATES } from '../../parts/badge.js';
import { Field } from '../../parts/field.js';
import { Link, navigate, withQuery } from '../../shell/router.js';

export function filterOf(query: URLSearchParams): Filter {
  const filter: Filter = {};
  for (const name of ['state', 'type', 'queue', 'argument', 'failure'] as const) {
    const value = query.get(name)?.trim();
    if (value) filter[name] = value;
  }
  return filter;
}

export function Filters({ filter, order }: { filter: Filter; order: string | null }) {
  const types = useLive<Types>('/types', { pollMs: POLL_MS.slow }).data?.types ?? [];
  const pathWith = (change: Filter & { order?: string }) =>
    withQuery('/jobs', { ...filter, order, ...change });

  const choice = (name: 'type' | 'queue', label: string, all: string) => (
    <Field label={label}>
      {(props) => (
        <select
          {...props}
          value={filter[name] ?? ''}
          onChange={({ target }) => navigate(pathWith({ [name]: target.value }))}
        >
          <option value="">{all}</option>
          {/* The URL may name a value that no worker has published. */}
          {[...new Set([...types.map((it) => it[name]), filter[name]])]
            .sort()
            .map((it) => it && <option key={it}>{it}</option>)}
        </select>
      )}
    </Field>
  );

  return (
    <div className="stack" role="search">
      <nav className="tabs" aria-label={t('State')}>
        <Link to={pathWith({ state: '' })} aria-current={!filter.state}>
          {/* TRANSLATORS Jobs in any state */}
          {t('All')}
        </Link>
        {STATES.map((state) => (
          <Link key={state} to={pathWith({ state })} aria-current={filter.state === state}>
            {lookOf(state).label}
          </Link>
        ))}
      </nav>
      <div className="filters">
        {choice('type', t('Type'), t('All types'))}
        {choice('queue', t('Queue'), t('All queues'))}
        <Argument
          applied={filter.argument ?? ''}
          apply={(argument) => navigate(pathWith({ argument }))}
        />
        {/* TRANSLATORS The order in which jobs are listed */}
        <Field label={t('Order')}>
          {(props) => (
            <select
              {...props}
              value={order ?? ''}
              onChange={({ target }) => navigate(pathWith({ order: target.value }))}
            >
              <option value="">{t('Newest first')}</option>
              <option value="oldest">{t('Oldest first')}</option>
            </select>
          )}
        </Field>
      </div>
      {filter.failure && (
        <p>
          {t('Only the jobs with one kind of error are listed.')}{' '}
          <Link to={pathWith({ failure: '' })}>{t('List the others too')}</Link>
        </p>
      )}
    </div>
  );
}

function Argument({ applied, apply }: { applied: string; apply: (argument: string) => void }) {
  const [draft, setDraft] = useState({ applied, text: applied, refused: false });
  if (draft.applied !== applied) setDraft({ applied, text: applied, refused: false });
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        const text = draft.text.trim();
        if (text === '' || /^[^=]+=/.test(text)) apply(text);
        else setDraft({ ...draft, refused: true });
      }}
    >
      <Field
        label={t('Argument')}
        error={draft.refused ? t('Write a name and a value, such as uid=alice.') : undefined}
      >
        {(props) => (
          <div className="joined">
            <input
              {...props}
              type="search"
              placeholder="uid=alice"
              autoCapitalize="none"
              spellCheck={false}
              value={draft.text}
              onChange={({ target: { value: text } }) => {
                setDraft({ applied, text, refused: false });
                if (text === '' && applied !== '') apply('');
              }}
            />
            {/* TRANSLATORS A verb, on a button */}
            <button>{t('Filter')}</button>
          </div>
        )}
      </Field>
    </form>
  );
}
