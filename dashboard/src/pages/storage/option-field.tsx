// The field for one option of a backend.
import type { Backend } from '../../api/types.js';
import { t } from '../../l10n.js';
import { Field } from '../../parts/field.js';

/** Turns off the typing aids that would alter a host name, a path or a key. */
export const PLAIN = { autoCapitalize: 'none', autoComplete: 'off', spellCheck: false };

export function OptionField({ option }: { option: Backend['options'][number] }) {
  const { type, role, required, description } = option;
  const usual = option.default !== null && t('Default: {value}', { value: option.default });
  return (
    <Field label={option.name} note={required ? t('Required') : usual} hint={description}>
      {(given) => {
        const props = { ...given, name: `option ${option.name}`, required };
        if (type === 'lines') return <textarea {...props} {...PLAIN} rows={3} />;
        if (type === 'boolean') {
          return (
            <select {...props}>
              <option value="" />
              <option>true</option>
              <option>false</option>
            </select>
          );
        }
        // Otherwise the browser would autofill the user's dashboard password.
        const hidden = role === 'secret' && { type: 'password', autoComplete: 'new-password' };
        return <input {...props} {...PLAIN} {...hidden} />;
      }}
    </Field>
  );
}
