// Makes an app's `.pot` template from the calls of `t` and `n` in its source.
import { join } from 'node:path';
import { po, type Entry } from 'gettext-parser';
import { errorMessage } from '../../core/errors.js';
import { readTextFile } from '../../core/text-file.js';
import { findCalls, type Message } from './calls.js';
import { findAppId, requireFolder, sourceFiles } from './layout.js';

interface Use extends Message {
  places: Set<string>;
  hints: Set<string>;
}

export interface Template {
  app: string;
  path: string;
  content: string;
  messages: Message[];
  warnings: string[];
}

/** It holds no date, so the same source gives the same bytes. */
export function extractTemplate(folder: string, id?: string): Template {
  requireFolder(folder);
  const uses = new Map<string, Use>();
  const apps: string[] = [];
  const warnings: string[] = [];
  for (const file of sourceFiles(folder)) {
    const found = readCalls(folder, file, warnings);
    apps.push(...found.apps);
    for (const { name, line, message, hints } of found.calls) {
      if (!message) {
        warnings.push(
          `${file}:${line}: this call of ${name} is left out, because its text is empty or not written out; use placeholders for what varies`,
        );
        continue;
      }
      const key = JSON.stringify(message);
      const use = uses.get(key) ?? { ...message, places: new Set(), hints: new Set() };
      uses.set(key, use);
      use.places.add(`${file}:${line}`);
      for (const hint of hints) use.hints.add(hint);
    }
  }
  const app = findAppId(folder, id, apps);
  const messages = [...uses.values()];
  const path = join(folder, 'translationfiles', 'templates', `${app}.pot`);
  return { app, path, content: format(app, messages), messages, warnings };
}

function readCalls(folder: string, file: string, warnings: string[]): ReturnType<typeof findCalls> {
  try {
    return findCalls(file, readTextFile(join(folder, file), 'the file'));
  } catch (error) {
    const [, cause, line] = /^([^]*?)(?: \((\d+):\d+\))?$/.exec(errorMessage(error)) ?? [];
    warnings.push(
      `${file}${line ? `:${line}` : ''}: its texts are left out (${cause ?? ''}); mend it, or name it in .l10nignore`,
    );
    return { calls: [], apps: [] };
  }
}

function format(app: string, uses: Use[]): string {
  const contexts = new Map<string, Map<string, Entry>>();
  const taken = new Set(uses.filter((it) => it.plural === undefined).map((it) => it.singular));
  for (const { singular, plural, places, hints } of uses) {
    // Gettext allows a msgid once in each context, but `t('Job')` and `n('Job', 'Jobs')` are two texts.
    const context = plural !== undefined && taken.has(singular) ? plural : '';
    taken.add(singular);
    const entry: Entry = {
      msgctxt: context,
      msgid: singular,
      msgid_plural: plural,
      msgstr: plural === undefined ? [''] : ['', ''],
      comments: { extracted: [...hints].join('\n'), reference: [...places].join('\n') },
    };
    contexts.set(context, (contexts.get(context) ?? new Map<string, Entry>()).set(singular, entry));
  }
  const headers = {
    'Project-Id-Version': app,
    'MIME-Version': '1.0',
    'Content-Type': 'text/plain; charset=UTF-8',
    'Content-Transfer-Encoding': '8bit',
    'Plural-Forms': 'nplurals=INTEGER; plural=EXPRESSION;',
  };
  const translations = Object.fromEntries(
    [...contexts].map(([context, entries]) => [context, Object.fromEntries(entries)]),
  );
  return `${po.compile({ charset: 'utf-8', headers, translations }).toString().trimEnd()}\n`;
}
