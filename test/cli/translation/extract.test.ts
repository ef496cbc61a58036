import { po } from 'gettext-parser';
import { extractTemplate } from '../../../src/cli/translation/extract.js';
import { createFolder } from '../../support/folders.js';

const extract = (files, id = 'app') => extractTemplate(createFolder(files), id);
const texts = (template) =>
  template.messages.map((it) => [it.singular, it.plural].filter(Boolean).join('|'));

test('calls are found in code, and not in comments, strings, patterns or JSX text', () => {
  const template = extract({
    'a.tsx': `// t('comment')
      const a = "t('string')", b = /t\\('pattern'\\)['"]/, c = x / t('Divisor') / 2;
      const page = <p title={t('Title')}>Don't t('text') {l10n?.t(\`Template\`)}</p>;
      const d = \`t('quoted') \${this.t('One ' + "sentence")}\`;
      split('no'); t('app', 'With an id'); t('Hi %s', 'Ada'); n('app', 'Job', 'Jobs', 2);`,
    'b.ts': `@sealed class A { @field x = <T>(y: T) => n('%n file', '%n files', <number>y) }`,
    'c.cjs': `return t('Title');`,
  });
  expect(texts(template)).toEqual([
    'Divisor',
    'Title',
    'Template',
    'One sentence',
    'With an id',
    'Hi %s',
    'Job|Jobs',
    '%n file|%n files',
  ]);
  expect(template.warnings).toEqual([]);
  expect(template.content).toContain('#: a.tsx:3\n#: c.cjs:1\nmsgid "Title"');
});

test('a hint goes with its own call, and every text survives the file', () => {
  const files = {
    'a.jsx': `// TRANSLATORS Two
      // lines
      show(
        t('Job'), t('Plain "text"\\n\\\\ ü'));
      n('Job', 'Jobs', 1); // TRANSLATORS After
      t('constructor');
      <p>{/* TRANSLATORS In JSX */ t('Page')}</p>`,
  };
  const { content } = extract(files);
  const entries = Object.values(po.parse(content).translations).flatMap(Object.values).slice(1);
  expect(entries.map((it) => [it.msgid_plural ?? it.msgid, it.comments.extracted])).toEqual([
    ['Job', 'TRANSLATORS Two lines'],
    ['Plain "text"\n\\ ü', undefined],
    ['constructor', undefined],
    ['Page', 'TRANSLATORS In JSX'],
    ['Jobs', 'TRANSLATORS After'],
  ]);
  expect(extract(files).content).toBe(content);
});

test('what cannot be extracted is named by file and line, and the rest is kept', () => {
  const template = extract({
    'a.js': "t('Kept');\nt(name);\nt(`Hi ${name}`);\nn('One', many, 2);",
    'b.js': "t('Lost');\nconst = ;",
  });
  expect(texts(template)).toEqual(['Kept']);
  expect(template.warnings.map((it) => it.split(': ')[0])).toEqual([
    'a.js:2',
    'a.js:3',
    'a.js:4',
    'b.js:2',
  ]);
});

test('.l10nignore names files and folders from the root, however it was saved', () => {
  const paths = [
    'js/a.js',
    'src/js/b.js',
    'src/c.min.js',
    'old/d.js',
    'node_modules/e.js',
    'l10n/de.js',
  ];
  const list = '\ufeff# built\r\n js \r\n\r\n*.min.js\r\n.\\old\\d.js  # gone\r\n';
  const files = Object.fromEntries(paths.map((path) => [path, `t('${path}')`]));
  expect(texts(extract({ ...files, '.l10nignore': Buffer.from(list, 'utf16le') }))).toEqual([
    'src/js/b.js',
  ]);
});

test("the app's id comes from the folder, and is never a path", () => {
  const idOf = (files, id = undefined) => extractTemplate(createFolder(files), id).app;
  const two = { 'a.js': "defineApp({ id: 'a' }); defineApp({ id: 'b' })" };
  expect(
    idOf({ ...two, '.tx/config': 'source_file = translationfiles/templates/mail.pot\r\n' }),
  ).toBe('mail');
  expect(idOf({ 'package.json': '{"name":"@acme/shop"}' })).toBe('shop');
  expect(() => idOf(two)).toThrow('several apps (a, b); choose one with --id');
  expect(() => idOf({}, '../x')).toThrow("cannot be an app's id");
  expect(() => extractTemplate(`${createFolder()}/none`)).toThrow('is not a folder');
});
