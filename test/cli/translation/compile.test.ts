import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { compileCatalogues } from '../../../src/cli/translation/compile.js';
import { packagePath } from '../../../src/core/package.js';
import { run } from '../in-process.js';
import { createFolder } from '../../support/folders.js';

const RULE = 'nplurals=2; plural=(n != 1);';
const HEADER = `msgid ""\nmsgstr "Content-Type: text/plain; charset=UTF-8\\nPlural-Forms: ${RULE}\\n"\n`;
const plural = (...forms) =>
  `msgid "%n file"\nmsgid_plural "%n files"\n${forms.map((it, index) => `msgstr[${index}] "${it}"\n`).join('')}`;
const GERMAN = `${HEADER}
#, fuzzy
#~ msgid "Gone"
#~ msgstr "Weg"

msgid "Close \\"%s\\""
msgstr ""
"\\"%1$s\\" "
"schließen"

#, c-format, fuzzy
msgid "Unsure"
msgstr "Unsicher"

msgid "Empty"
msgstr ""

${plural('Eine Datei', '%n Dateien')}`;

const compile = (content) =>
  compileCatalogues(createFolder({ 'translationfiles/de/mail.po': content }));

test.each([
  ['as UTF-8', GERMAN],
  ['with a BOM, CRLF and stray spaces', `\ufeff${GERMAN.replaceAll('\n', ' \r\n ')}`],
  ['as UTF-16', Buffer.from(`\ufeff${GERMAN}`, 'utf16le')],
  ['in the code page that it names', Buffer.from(GERMAN.replace('UTF-8', 'ISO-8859-1'), 'latin1')],
])("a file saved %s gives Nextcloud's formats, without fuzzy and empty entries", (_, content) => {
  const body = `    "Close \\"%s\\"" : "\\"%1$s\\" schließen",\n    "_%n file_::_%n files_" : ["Eine Datei","%n Dateien"]\n}`;
  expect(compile(content)).toMatchObject({
    languages: [{ language: 'de', translated: 2, untranslated: 2 }],
    files: [
      { content: `{ "translations": {\n${body},"pluralForm" :"${RULE}"\n}` },
      { content: `OC.L10N.register(\n    "mail",\n    {\n${body},\n"${RULE}");\n` },
    ],
    errors: [],
    warnings: [],
  });
});

test.each([
  ['errors', `${HEADER}msgid "Hi {name}"\nmsgstr "Hallo {Name}"`, /:3: .*"Hi {name}" has {Name}/],
  ['errors', `${HEADER}msgid "%s"\nmsgstr "%s %s"`, /:3: .*has %2\$s/],
  ['errors', HEADER + plural('a', 'b', 'c'), /:3: .*"%n file" needs 2 plural forms, and has 3/],
  ['errors', plural('a', 'b'), /:1: .*Plural-Forms is missing/],
  ['errors', HEADER.replace('n != 1', 'n') + plural('a', 'b'), /:1: .*for 2 it gives form 2/],
  [
    'errors',
    `${HEADER}msgid "A"\nmsgstr "B\nmsgid "C"\nmsgstr "D"`,
    /:4: expected msgid or msgstr/,
  ],
  ['errors', `${HEADER}msgid "A"\n\nmsgid "B"\nmsgstr "C"`, /:3: an entry needs msgid and msgstr/],
  [
    'errors',
    `${HEADER}msgid "A"\nmsgstr "B"\nmsgid "A"\nmsgstr "C"`,
    /:5: .*differs from the first/,
  ],
  ['errors', Buffer.from(GERMAN, 'latin1'), /, line 11: this is not UTF-8/],
  ['warnings', `${HEADER}msgid "Hi {name}"\nmsgstr "Hallo"`, /:3: .*lacks {name}/],
  ['warnings', HEADER + plural('%n Datei', ''), /:3: .*one of its forms is empty/],
])('a fault is among the %s, with its file and line (%#)', (kind, content, { source }) => {
  expect(compile(content)[kind]).toEqual([expect.stringMatching(`de/mail\\.po${source}`)]);
});

test('the command writes nothing while any language has an error', async () => {
  const folder = createFolder({
    'translationfiles/de/a.po': GERMAN,
    'translationfiles/fr/a.po': '?',
  });
  expect((await run('l10n:compile', folder)).error).toMatch(/^InvalidInputError: .*fr\/a.po:1: /);
  expect(existsSync(`${folder}/l10n`)).toBe(false);
});

test('the committed catalogues are what l10n:compile makes', () => {
  const { files, errors, warnings } = compileCatalogues(packagePath('.'));
  const committed = readdirSync(packagePath('l10n'))
    .filter((name) => /^\w+\.js(on)?$/.test(name))
    .map((name) => packagePath(`l10n/${name}`));
  expect([...errors, ...warnings]).toEqual([]);
  expect(Object.fromEntries(committed.map((path) => [path, readFileSync(path, 'utf8')]))).toEqual(
    Object.fromEntries(files.map(({ path, content }) => [path, content])),
  );
});
