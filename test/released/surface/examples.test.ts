// The release's examples compile and run with today's package, under the release's own tests.
import { cpSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { spawnNode } from '../../support/cli.js';
import { createFolder } from '../../support/folders.js';
import { released, today } from '../builds.js';

// The release's checkout with today's package in it, so that `nightshift` and the program are today's.
const folder = mkdtempSync(today.path('.cache/released/examples-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const part of ['examples', 'src', 'test'])
  cpSync(released.path(part), join(folder, part), { recursive: true });
symlinkSync(released.path('build'), join(folder, 'build'));
cpSync(today.path('package.json'), join(folder, 'package.json'));
for (const part of ['dist', 'node_modules']) symlinkSync(today.path(part), join(folder, part));

// These declare their tests as they load. The shop's is left out, since it reads the tables itself.
for (const name of ['examples', 'library'])
  await import(pathToFileURL(join(folder, `test/examples/${name}.test.ts`)).href);

test('the shop translates the result of a job, and adds its checks', async () => {
  const shop = createFolder();
  cpSync(released.path('examples/shop'), shop, { recursive: true });
  const cli = await today.createCli({ NIGHTSHIFT_APPS: join(shop, 'app.js') });
  await cli.json('l10n:compile', shop);
  const args = JSON.stringify({ language: 'pl-PL', name: 'Ada', items: 5 });
  const { id } = await cli.json('jobs:add', 'shop:confirm', args);
  await cli.json('worker', '--until-idle');
  expect((await cli.json('jobs:show', id)).result).toContain('Dziękujemy, Ada!');
  const { checks } = JSON.parse(
    (await cli.run('setupchecks', '--json', '--language', 'pl')).stdout,
  );
  expect(checks).toContainEqual(
    expect.objectContaining({ id: 'shop:caching', name: 'Pamięć podręczna' }),
  );
});

test("the release's examples and its sample of the types compile", async () => {
  // This shows that a use of something that the package lacks would be reported.
  const wrong = `import { createClient } from 'nightshift/client';\n(await createClient()).gone();`;
  writeFileSync(join(folder, 'examples/wrong.ts'), wrong);

  const tsc = ['node_modules/typescript/bin/tsc', '-p', 'test/package', '--skipLibCheck'];
  const { stdout } = await spawnNode([...tsc, '--listFiles'], { cwd: folder }).ended;
  const lines = stdout.split('\n');
  expect(lines).toContain(join(folder, 'dist/index.d.ts'));
  expect(lines).toContain(join(folder, 'test/package/sample.ts'));
  // TS2578 says that a line which the release refused is accepted now, and that is an addition.
  expect(lines.filter((line) => /error TS(?!2578)/.test(line))).toEqual([
    expect.stringMatching(/^examples\/wrong\.ts.*'gone' does not exist/),
  ]);
}, 240_000);
