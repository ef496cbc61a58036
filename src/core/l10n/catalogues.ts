// Finds each app's `l10n` folder, and reads the catalogues in it when they are first wanted.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { errorMessage, NotFoundError, quote } from '../errors.js';
import { shippedIn, shippedText } from '../shipped.js';
import { readTextFile } from '../text-file.js';
import { chooseLanguage, languageTag, SOURCE_LANGUAGE, wantedLanguages } from './language.js';
import { ENGLISH_PLURAL, parsePluralRule } from './plural.js';
import type { Catalogue, Translations } from './translator.js';

/** The app that Nightshift's own texts belong to. */
export const OWN_APP = 'nightshift';

const catalogueSchema = z.object({
  translations: z.record(z.string(), z.union([z.string(), z.array(z.string())])),
  pluralForm: z.string().default(ENGLISH_PLURAL),
});

interface CatalogueFile {
  path: string;
  read: (path: string) => string;
}

export class Catalogues {
  /** For each app, its files by language. A name from outside is only ever a key of this. */
  readonly #files = new Map([[OWN_APP, ownFiles()]]);
  readonly #read = new Map<CatalogueFile, Catalogue | undefined>();

  constructor(private readonly warn: (message: string) => void) {}

  /** An app with no file is built in, and shares Nightshift's catalogues. */
  add(app: string, file?: string): void {
    this.#files.set(app, file === undefined ? this.#filesOf(OWN_APP) : filesIn(folderFor(file)));
  }

  languages(app: string): string[] {
    return [...new Set([SOURCE_LANGUAGE, ...this.#filesOf(app).keys()])].sort();
  }

  /** `wanted` is one language, or a list as in Accept-Language. */
  translations(app: string, wanted: string): Translations {
    const files = this.#filesOf(app);
    const { locale, chain } = chooseLanguage(wantedLanguages(wanted), [...files.keys()]);
    const found = chain.flatMap((language) => {
      const catalogue = this.#catalogue(files.get(language));
      return catalogue ? [{ language, ...catalogue }] : [];
    });
    const { language = SOURCE_LANGUAGE, pluralForm = ENGLISH_PLURAL } = found[0] ?? {};
    const { forms } = parsePluralRule(pluralForm);
    const entries = found
      .toReversed()
      .flatMap((it) => Object.entries(it.translations))
      .filter(([, text]) => (Array.isArray(text) ? text.length === forms : text !== ''));
    return { language, locale, pluralForm, translations: Object.fromEntries(entries) };
  }

  #filesOf(app: string): Map<string, CatalogueFile> {
    const files = this.#files.get(app);
    if (!files) throw new NotFoundError(`no loaded app has the id ${quote(app)}`);
    return files;
  }

  // A damaged translation is no reason for a job or a page to fail.
  #catalogue(file: CatalogueFile | undefined): Catalogue | undefined {
    if (file === undefined) return undefined;
    if (!this.#read.has(file)) {
      try {
        this.#read.set(file, readCatalogue(file));
      } catch (error) {
        this.#read.set(file, undefined);
        this.warn(
          `${file.path} is not used: ${errorMessage(error)}; make it again with l10n:compile`,
        );
      }
    }
    return this.#read.get(file);
  }
}

function readCatalogue({ path, read }: CatalogueFile): Catalogue {
  const { data } = catalogueSchema.safeParse(JSON.parse(read(path)));
  if (!data) throw new Error('it must hold "translations" and "pluralForm"');
  parsePluralRule(data.pluralForm);
  return data;
}

/** Beside the app's file, or above it as far as the root of its package. */
function folderFor(file: string): string {
  const candidates: string[] = [];
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    candidates.push(join(folder, 'l10n'));
    if (existsSync(join(folder, 'package.json')))
      return candidates.find((it) => filesIn(it).size > 0) ?? join(folder, 'l10n');
  }
  return join(dirname(file), 'l10n');
}

function filesIn(folder: string): Map<string, CatalogueFile> {
  const names = statSync(folder, { throwIfNoEntry: false })?.isDirectory()
    ? readdirSync(folder)
    : [];
  return byLanguage(names, (name) => ({ path: join(folder, name), read: readTextFile }));
}

function ownFiles(): Map<string, CatalogueFile> {
  return byLanguage(shippedIn('l10n'), (name) => ({ path: `l10n/${name}`, read: shippedText }));
}

function byLanguage(
  names: string[],
  fileOf: (name: string) => CatalogueFile,
): Map<string, CatalogueFile> {
  return new Map(
    names.sort().flatMap((name) => {
      const tag = /\.json$/i.test(name) ? languageTag(name.slice(0, -5)) : undefined;
      return tag === undefined ? [] : [[tag, fileOf(name)]];
    }),
  );
}
