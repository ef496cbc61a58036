// The reader's choice of colours and language, which the browser keeps.
import { language, languages, loadLanguage, t } from '../l10n.js';
import { createStore, useStore } from '../store.js';

type Preference = 'theme' | 'language';

const theme = createStore('system');
export const shownLanguage = createStore('');

// A browser that blocks site data throws on any use of localStorage.
function recall(name: Preference): string | undefined {
  try {
    return localStorage.getItem(`nightshift.${name}`) ?? undefined;
  } catch {
    return undefined;
  }
}

function keep(name: Preference, value: string): void {
  try {
    localStorage.setItem(`nightshift.${name}`, value);
  } catch {
    // Without storage, the choice lasts only until the page is reloaded.
  }
}

function showTheme(name: string): void {
  document.documentElement.dataset.theme = name;
  theme.set(name);
}

async function showLanguage(code: string | undefined): Promise<void> {
  // Translations that fail to load must not block the dashboard.
  await loadLanguage(code).catch(console.error);
  shownLanguage.set(language());
}

export function applyPreferences(): Promise<void> {
  showTheme(recall('theme') ?? 'system');
  return showLanguage(recall('language'));
}

const ownName = (code: string) => {
  const tag = code.replace('_', '-');
  return new Intl.DisplayNames(tag, { type: 'language' }).of(tag) ?? code;
};

export function Preferences() {
  return (
    <div className="preferences">
      <select
        aria-label={t('Theme')}
        value={useStore(theme)}
        onChange={({ target: { value } }) => {
          keep('theme', value);
          showTheme(value);
        }}
      >
        {/* TRANSLATORS The theme, light or dark, that the device is set to */}
        <option value="system">{t('Auto')}</option>
        <option value="light">{t('Light')}</option>
        <option value="dark">{t('Dark')}</option>
      </select>
      <select
        aria-label={t('Language')}
        value={useStore(shownLanguage)}
        onChange={({ target: { value } }) => {
          keep('language', value);
          void showLanguage(value);
        }}
      >
        {languages().map((code) => (
          <option key={code} value={code}>
            {ownName(code)}
          </option>
        ))}
      </select>
    </div>
  );
}
