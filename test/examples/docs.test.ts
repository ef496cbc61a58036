// Keeps the manual's code in step with the examples that run, and its commands with the program.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createProgram } from '../../src/program.js';
import { packagePath } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { SETTINGS } from '../support/settings.js';

const PAGES = [
  '../README',
  '../CONTRIBUTING',
  '../examples/README',
  ...readdirSync(packagePath('docs'), { recursive: true })
    .filter((file) => file.endsWith('.md'))
    .map((file) => file.slice(0, -3)),
];

const read = (path) => readFileSync(packagePath(path), 'utf8');
const page = (name) => read(`docs/${name}.md`);

function blocks(languages) {
  const block = new RegExp(`^\`\`\`(?:${languages})\\n([^]*?)^\`\`\``, 'gm');
  const found = PAGES.flatMap((name) => [...page(name).matchAll(block)].map(([, code]) => code));
  expect(found).not.toEqual([]);
  return found;
}

// An excerpt is indented less, so the formatter may break its lines elsewhere.
const withoutLayout = (code) => code.replace(/\s+/g, '').replace(/,(?=[)\]}])/g, '');

test('all code in the manual is an excerpt of an example', () => {
  const examples = readdirSync(packagePath('examples'), { recursive: true })
    .filter((path) => /\.[jt]s$/.test(path) && !path.includes('node_modules'))
    .map((path) => withoutLayout(read(`examples/${path}`)));
  const isExcerpt = (code) => examples.some((it) => it.includes(withoutLayout(code)));
  expect(blocks('js|ts').filter((code) => !isExcerpt(code))).toEqual([]);
});

test('the command lines in the manual use commands and flags that exist', () => {
  const { commands } = createProgram();
  const exists = ([, name, rest]) => {
    const known = commands.find((it) => it.name() === name)?.options.map((it) => it.long);
    return known && (rest.match(/--[\w-]+/g) ?? []).every((flag) => known.includes(flag));
  };
  const shell = blocks('sh').join('');
  const lines = [...shell.matchAll(/(?<!-U )\bnightshift (?:-- )?(\S+)(.*)/g)];
  expect(lines).not.toEqual([]);
  expect(lines.filter((line) => !exists(line)).map(([text]) => text)).toEqual([]);
});

test('the reference is what `npm run reference` would write', async () => {
  const printed = await spawnNode([packagePath('scripts/reference.js'), '--print']).ended;
  expect(printed).toMatchObject({ status: 0, stderr: '' });
  expect(page('reference')).toBe(printed.stdout);
  const rows = printed.stdout.replace(/ +/g, ' ');
  const missing = SETTINGS.filter((it) => !rows.includes(`| \`${it.key}\` | \`${it.default}\` |`));
  expect(missing.map((it) => it.key)).toEqual([]);
});

const prose = (path) => read(path).replace(/^```[^]*?^```/gm, '');

/** The links of a page that stay within the project. Paths are from the project's root. */
const linksOf = (from) =>
  [...prose(from).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(
    ([, target, anchor]) => ({
      from,
      path: target ? join(dirname(from), target) : from,
      anchor,
    }),
  );

/** The anchors that GitHub gives to a page's headings. */
const anchorsOf = (path) =>
  [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

const PATHS = PAGES.map((name) => join('docs', `${name}.md`));

test('every link in the manual leads to a file of the project', () => {
  const links = PATHS.flatMap(linksOf);
  expect(links).not.toEqual([]);
  expect(links.filter(({ path }) => !existsSync(packagePath(path)))).toEqual([]);
});

test('every link to a section leads to a heading', () => {
  const links = PATHS.flatMap(linksOf).filter(({ anchor }) => anchor !== undefined);
  expect(links).not.toEqual([]);
  expect(links.filter(({ path, anchor }) => !anchorsOf(path).includes(anchor))).toEqual([]);
});

test("each page is listed in its section's index, and each section in the README", () => {
  const lists = (index, path) => linksOf(index).some((link) => link.path === path);
  const isListed = (path) => {
    const index = join(dirname(path), 'README.md');
    if (path === index) return lists('README.md', path) && lists('docs/README.md', path);
    // The program and the generated reference need a few pages to stay outside the folders.
    return lists(dirname(path) === 'docs' ? 'docs/reference/README.md' : index, path);
  };
  const pages = PATHS.filter((path) => path.startsWith('docs/') && path !== 'docs/README.md');
  expect(pages.filter((path) => !isListed(path))).toEqual([]);
});
