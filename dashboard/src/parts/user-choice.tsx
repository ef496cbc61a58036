// Chooses whose files or trash a page shows.
import { POLL_MS, useLive } from '../api/live.js';
import { session } from '../api/request.js';
import type { Users } from '../api/types.js';
import { t } from '../l10n.js';
import { useStore } from '../store.js';
import { Field } from './field.js';

export function useOwnUid(): string {
  const current = useStore(session);
  return typeof current === 'object' ? current.uid : '';
}

export function UserChoice({ uid, choose }: { uid: string; choose: (uid: string) => void }) {
  const { users = [], total = 0 } = useLive<Users>('/users', { pollMs: POLL_MS.slow }).data ?? {};
  // With more users than one response holds, a text field is quicker than a list.
  if (total > users.length) return <TypedUser uid={uid} choose={choose} />;
  return (
    <Field label={t('User')}>
      {(props) => (
        <select {...props} value={uid} onChange={({ target }) => choose(target.value)}>
          {[...new Set([...users.map((it) => it.uid), uid])].map((it) => (
            <option key={it} value={it}>
              {it}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

function TypedUser({ uid, choose }: Parameters<typeof UserChoice>[0]) {
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        const typed = new FormData(event.currentTarget).get('uid');
        if (typeof typed === 'string') choose(typed.trim());
      }}
    >
      <Field label={t('User')}>
        {(props) => (
          <div className="joined">
            <input
              key={uid}
              {...props}
              name="uid"
              defaultValue={uid}
              required
              autoCapitalize="none"
              spellCheck={false}
            />
            {/* TRANSLATORS A verb, on a button */}
            <button>{t('Show')}</button>
          </div>
        )}
      </Field>
    </form>
  );
}
