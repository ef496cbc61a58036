// Turns an app's `.po` files into the `.json` and `.js` files of `l10n/`, in Nextcloud's formats.
import { join } from 'node:path';
import { errorMessage, InvalidInputError, quote } from '../../core/errors.js';
import { languageTag } from '../../core/l10n/language.js';
import { placeholdersOf } from '../../core/l10n/placeholders.js';
import { ENGLISH_PLURAL, parsePluralRule } from '../../core/l10n/plural.js';
import { pluralKey } from '../../core/l10n/translator.js';
import { findAppId, requireFolder, translationFiles } from './layout.js';
import { readPoFile, type PoEntry } from './po-file.js';

export interface Compiled {
  app: string;
  languages: { language: string; translated: number; untranslated: number }[];
  files: { path: string; content: string }[];
  warnings: string[];
  /** With any of these, the files are not fit to be written. */
  errors: string[];
}

type Findings = Pick<Compiled, 'warnings' | 'errors'>;

export function compileCatalogues(folder: string, id?: string): Compiled {
  requireFolder(folder);
  const all = translationFiles(folder, 'po');
  const app = findAppId(
    folder,
    id,
    all.map((it) => it.name),
  );
  const result: Compiled = { app, languages: [], files: [], warnings: [], errors: [] };
  for (const { language, name, path } of all) {
    if (name.toLowerCase() !== app.toLowerCase())
      result.warnings.push(`${path} is left out, because its name is not ${app}.po`);
    else if (languageTag(language) === undefined)
      result.warnings.push(`${path} is left out: name its folder with a code such as de or pt_BR`);
    else addLanguage(result, path, language, join(folder, 'l10n', language.trim()));
  }
  if (result.languages.length + result.errors.length === 0)
    result.errors.push(
      `there is no ${join(folder, 'translationfiles', 'LANGUAGE', `${app}.po`)}; make one from the template of l10n:extract`,
    );
  return result;
}

function addLanguage(result: Compiled, path: string, language: string, target: string): void {
  try {
    const { texts, rule, untranslated } = readTranslations(path, result);
    const body = [...texts]
      .map(([key, text]) => `${JSON.stringify(key)} : ${JSON.stringify(text)}`)
      .join(',\n    ');
    const [app, plural] = [JSON.stringify(result.app), JSON.stringify(rule)];
    result.files.push(
      {
        path: `${target}.json`,
        content: `{ "translations": {\n    ${body}\n},"pluralForm" :${plural}\n}`,
      },
      {
        path: `${target}.js`,
        content: `OC.L10N.register(\n    ${app},\n    {\n    ${body}\n},\n${plural});\n`,
      },
    );
    result.languages.push({ language, translated: texts.size, untranslated });
  } catch (error) {
    if (!(error instanceof InvalidInputError)) throw error;
    result.errors.push(error.message);
  }
}

function readTranslations(path: string, { errors, warnings }: Findings) {
  const all = readPoFile(path);
  const entries = all.filter((it) => it.msgid !== '');
  const filled = entries.filter((it) => !it.fuzzy && it.msgstr.some((text) => text.trim()));
  const { rule, forms } = readRule(
    path,
    all.find((it) => it.msgid === ''),
    filled.some((it) => it.msgid_plural !== undefined),
  );
  const texts = new Map<string, string | string[]>();
  for (const entry of filled) {
    const { line, msgid, msgid_plural: plural, msgstr } = entry;
    const subject = `${path}:${line}: the translation of ${quote(msgid)}`;
    const key = plural === undefined ? msgid : pluralKey(msgid, plural);
    const text = plural === undefined ? msgstr.join('') : msgstr;
    const { unknown, lost } = comparePlaceholders(entry);
    if (plural !== undefined && msgstr.length !== forms)
      errors.push(`${subject} needs ${forms} plural forms, and has ${msgstr.length}`);
    else if (unknown.length > 0)
      errors.push(`${subject} has ${unknown.join(', ')}, which the source text has not`);
    else if (texts.has(key) && JSON.stringify(texts.get(key)) !== JSON.stringify(text))
      errors.push(`${subject} is the second, and differs from the first`);
    else if (!msgstr.every((form) => form.trim()))
      warnings.push(`${subject} is left out, because one of its forms is empty`);
    else {
      if (lost.length > 0) warnings.push(`${subject} lacks ${lost.join(', ')}`);
      texts.set(key, text);
    }
  }
  return { texts, rule, untranslated: entries.length - texts.size };
}

function readRule(path: string, header: PoEntry | undefined, needed: boolean) {
  const rule = /^\s*plural-forms\s*:(.*)/im.exec(header?.msgstr[0] ?? '')?.[1]?.trim() ?? '';
  try {
    const parsed = parsePluralRule(rule);
    for (let count = 0; count <= 1000; count++) {
      const form = parsed.formFor(count);
      if (!(form >= 0 && form < parsed.forms))
        throw new RangeError(`for ${count} it gives form ${form}, which nplurals does not allow`);
    }
    return { rule, forms: parsed.forms };
  } catch (error) {
    if (!needed) return { rule: ENGLISH_PLURAL, forms: 2 };
    throw new InvalidInputError(
      `${path}:${header?.line ?? 1}: the header's Plural-Forms is ${rule ? 'not valid' : 'missing'}: ${errorMessage(error)}`,
    );
  }
}

function comparePlaceholders({ msgid, msgid_plural: plural, msgstr }: PoEntry) {
  const inAny = (texts: string[]) => new Set(texts.flatMap((text) => [...placeholdersOf(text)]));
  const [source, translated] = [inAny([msgid, plural ?? '']), inAny(msgstr)];
  return {
    // The count is there for every plural text, even one whose English does not show it.
    unknown: [...translated].filter((it) => !source.has(it) && !(it === '%n' && plural)),
    lost: [...source].filter((it) => !translated.has(it)),
  };
}
