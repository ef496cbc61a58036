// l10n:extract and l10n:compile. They work on files alone, so they build no server.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { errorMessage, InvalidInputError, NightshiftError } from '../core/errors.js';
import { command, out } from './command.js';
import { plural, table } from './output.js';

interface Flags {
  id?: string;
}

export function l10nCommands(program: Command): void {
  const declare = (name: string, description: string) =>
    command(program, name, description)
      .argument('[folder]', "the app's folder", '.')
      .option('--id <id>', "the app's id, where the folder does not tell it");

  declare('l10n:extract', "collect an app's texts into translationfiles/templates/APP.pot").action(
    async (folder: string, { id }: Flags) => {
      const { extractTemplate } = await import('./translation/extract.js');
      const { app, path, content, messages, warnings } = extractTemplate(folder, id);
      for (const warning of warnings) out.warn(warning);
      write(path, content);
      out.result(
        { app, file: path, texts: messages.length, warnings },
        () => `${plural(messages.length, 'text')} written to ${path}`,
      );
    },
  );

  declare('l10n:compile', 'turn translationfiles/LANG/APP.po into l10n/LANG.json and .js').action(
    async (folder: string, { id }: Flags) => {
      const { compileCatalogues } = await import('./translation/compile.js');
      const { app, languages, files, warnings, errors } = compileCatalogues(folder, id);
      for (const warning of warnings) out.warn(warning);
      for (const error of errors.slice(0, -1)) out.note(`error: ${error}`);
      if (errors.length > 0)
        throw new InvalidInputError(`${errors.at(-1) ?? ''}; nothing was written`);
      for (const { path, content } of files) write(path, content);
      out.result({ app, languages, files: files.map((it) => it.path), warnings }, () =>
        table(
          ['LANGUAGE', 'TRANSLATED', 'UNTRANSLATED'],
          languages.map((it) => [it.language, it.translated, it.untranslated]),
        ),
      );
    },
  );
}

function write(path: string, content: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  } catch (error) {
    throw new NightshiftError(`cannot write ${path}: ${errorMessage(error)}`);
  }
}
