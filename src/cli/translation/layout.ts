// An app's folder as the translation commands see it: its id, its source files and its `.po` files.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import ignore from 'ignore';
import { z } from 'zod';
import { InvalidInputError, quote } from '../../core/errors.js';
import { readTextFile } from '../../core/text-file.js';

const SOURCE = /(?<!\.d)\.([cm]?[jt]s|[jt]sx)$/i;
const NEVER_SOURCE = ['node_modules', '.*', '/l10n', '/translationfiles'];
const APP_ID = /^[a-z][\w-]{0,63}$/i;

export function requireFolder(folder: string): void {
  if (!isFolder(folder))
    throw new InvalidInputError(`${resolve(folder)} is not a folder; name that of an app`);
}

/** The paths within `folder`, in an order that is the same on every system. Links are not followed. */
export function sourceFiles(folder: string): string[] {
  const ignored = ignore().add(NEVER_SOURCE).add(readIgnored(folder));
  const within = (prefix: string): string[] =>
    readdirSync(join(folder, prefix), { withFileTypes: true }).flatMap((entry) => {
      const path = prefix + entry.name;
      if (entry.isDirectory()) return ignored.ignores(`${path}/`) ? [] : within(`${path}/`);
      return entry.isFile() && SOURCE.test(path) && !ignored.ignores(path) ? [path] : [];
    });
  return within('').sort();
}

function readIgnored(folder: string): string[] {
  const file = join(folder, '.l10nignore');
  const lines = existsSync(file) ? readTextFile(file).split('\n') : [];
  return (
    lines
      .map((line) => line.replace(/(^|\s)#.*/, '').trim())
      .filter(Boolean)
      .map((line) => line.replaceAll('\\', '/').replace(/^\.\//, '/'))
      // Unlike in .gitignore, a plain name is a path from the root: `js` must not hide `src/js`.
      .map((line) => (/^[/!]|\*/.test(line) ? line : `/${line}`))
  );
}

/** Each `translationfiles/LANGUAGE/NAME.EXTENSION`. */
export function translationFiles(folder: string, extension: 'po' | 'pot') {
  const root = join(folder, 'translationfiles');
  return namesIn(root).flatMap((language) =>
    namesIn(join(root, language))
      .filter((file) => !file.startsWith('.') && file.toLowerCase().endsWith(`.${extension}`))
      .map((file) => ({
        language,
        name: file.slice(0, -extension.length - 1),
        path: join(root, language, file),
      })),
  );
}

/** `found` are the ids that the files at hand point to. */
export function findAppId(folder: string, given: string | undefined, found: string[]): string {
  const ids = [...new Set(found)];
  const templates = translationFiles(folder, 'pot').map((it) => it.name);
  const known = given ?? idInTransifex(folder) ?? only(templates) ?? only(ids);
  if (known === undefined && ids.length > 1)
    throw new InvalidInputError(`there are several apps (${ids.join(', ')}); choose one with --id`);
  const id = known ?? packageName(folder) ?? basename(resolve(folder));
  if (APP_ID.test(id)) return id;
  throw new InvalidInputError(`${quote(id)} cannot be an app's id; give one such as --id mail`);
}

function idInTransifex(folder: string): string | undefined {
  const file = join(folder, '.tx/config');
  if (!existsSync(file)) return undefined;
  return /^\s*source_file\s*=.*?([\w-]+)\.pot\s*$/im.exec(readTextFile(file))?.[1];
}

function packageName(folder: string): string | undefined {
  try {
    const manifest: unknown = JSON.parse(readTextFile(join(folder, 'package.json')));
    return basename(z.object({ name: z.string() }).parse(manifest).name);
  } catch {
    return undefined;
  }
}

const only = (names: string[]) => (names.length === 1 ? names[0] : undefined);
const isFolder = (path: string) => existsSync(path) && statSync(path).isDirectory();
const namesIn = (folder: string) => (isFolder(folder) ? readdirSync(folder).sort() : []);
