// The form that searches by an indexed key, and what its fields mean to the API.
import { useState } from 'react';
import type { MetadataKey } from '../../api/types.js';
import { t } from '../../l10n.js';
import { Field } from '../../parts/field.js';
import { filesPath, navigate } from '../../shell/router.js';
import { isTime } from './value.js';

const FIELDS = ['key', 'value', 'from', 'to'] as const;
/** The highest code point. Appended to a prefix, it gives the upper bound of a "begins with" search. */
const LAST_CHARACTER = '\u{10ffff}';

export type Search = Partial<Record<(typeof FIELDS)[number], string>>;

export const searchOf = (query: URLSearchParams): Search =>
  Object.fromEntries(FIELDS.map((name) => [name, query.get(name) ?? undefined]));

function kindOf({ key }: Search, keys: MetadataKey[]) {
  const type = keys.find((it) => it.key === key)?.type ?? 'string';
  if (isTime(key ?? '', type)) return 'date';
  if (type === 'bool') return 'bool';
  return type.startsWith('string') ? 'text' : 'number';
}

export function comparisonsOf(search: Search, keys: MetadataKey[]) {
  const { value, from, to } = search;
  const seconds = (day: string | undefined, time: string) =>
    day && String(Date.parse(`${day}T${time}Z`) / 1000);
  return {
    text: { gte: value, lte: value && value + LAST_CHARACTER },
    bool: { eq: value },
    number: { gte: from, lte: to },
    date: { gte: seconds(from, '00:00:00'), lte: seconds(to, '23:59:59') },
  }[kindOf(search, keys)];
}

export function SearchForm(props: { path: string; keys: MetadataKey[]; applied: Search }) {
  const { path, keys, applied } = props;
  const origin = JSON.stringify([path, applied]);
  const [draft, setDraft] = useState({ ...applied, origin });
  if (draft.origin !== origin) setDraft({ ...applied, origin });
  const indexed = keys.filter((it) => it.indexed).map((it) => it.key);
  if (indexed.length === 0) return null;

  const kind = kindOf(draft, keys);
  const input = (name: 'value' | 'from' | 'to', label: string) => (
    <Field label={label}>
      {(control) => (
        <input
          {...control}
          type={kind}
          step={kind === 'number' ? 'any' : undefined}
          autoCapitalize="none"
          spellCheck={false}
          value={draft[name] ?? ''}
          onChange={({ target }) => setDraft({ ...draft, [name]: target.value })}
        />
      )}
    </Field>
  );

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        const { key, value, from, to } = draft;
        navigate(filesPath(path, { key, value, from, to }));
      }}
    >
      <Field label={t('Search by')}>
        {(control) => (
          <select
            {...control}
            value={applied.key ?? ''}
            onChange={({ target }) => navigate(filesPath(path, { key: target.value }))}
          >
            <option value="">{t('No search')}</option>
            {[...new Set([...indexed, applied.key])].map(
              (it) => it && <option key={it}>{it}</option>,
            )}
          </select>
        )}
      </Field>
      {applied.key && (
        <>
          {kind === 'text' && input('value', t('Begins with'))}
          {kind === 'bool' && (
            <Field label={t('Value')}>
              {(control) => (
                <select
                  {...control}
                  value={draft.value ?? ''}
                  onChange={({ target }) => setDraft({ ...draft, value: target.value })}
                >
                  <option value="" />
                  <option>true</option>
                  <option>false</option>
                </select>
              )}
            </Field>
          )}
          {(kind === 'number' || kind === 'date') && (
            <>
              {/* TRANSLATORS The lower end of a range of numbers or days */}
              {input('from', t('From'))}
              {/* TRANSLATORS The upper end of a range of numbers or days */}
              {input('to', t('To'))}
            </>
          )}
          <div className="actions">
            {/* TRANSLATORS A verb, on a button */}
            <button>{t('Search')}</button>
          </div>
        </>
      )}
    </form>
  );
}
