// Translation for the dashboard: `t` for texts, `n` for plurals and `l` for dates and times.
import type { Params } from '../../src/core/l10n/placeholders.js';
import { Translator, type Format, type Translations } from '../../src/core/l10n/translator.js';

interface Answer extends Translations {
  languages: string[];
}

const ANSWER_WITHIN_MS = 5000;

let current = new Translator();
let offered = [current.language];
let asked = '';

export function t(text: string, params?: Params): string {
  return current.t(text, params);
}

export function n(singular: string, plural: string, count: number, params?: Params): string {
  return current.n(singular, plural, count, params);
}

export function l(format: Format, value: Date | number | string): string {
  return current.l(format, value);
}

export function language(): string {
  return current.language;
}

/** The locale for `Intl`. It keeps the region (`de-AT`) even if the translations are plain `de`. */
export function locale(): string {
  return current.locale;
}

/** The codes of the languages on offer. */
export function languages(): string[] {
  return offered;
}

/** Never fails: without an answer the dashboard is in English. Render again when it has resolved. */
export async function loadLanguage(wanted = browserLanguages()): Promise<void> {
  asked = wanted;
  const answer = await request(wanted);
  // A slow answer must not undo a later choice.
  if (asked !== wanted) return;
  current = new Translator(answer);
  offered = answer?.languages ?? offered;
  document.documentElement.lang = current.language;
}

function browserLanguages(): string {
  return navigator.languages.slice(0, 10).join(',');
}

async function request(wanted: string): Promise<Answer | undefined> {
  try {
    const query = new URLSearchParams({ app: 'nightshift', language: wanted });
    const response = await fetch(`/api/v1/l10n?${query.toString()}`, {
      signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
    });
    return response.ok ? ((await response.json()) as Answer) : undefined;
  } catch {
    return undefined;
  }
}
