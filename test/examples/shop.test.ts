// Runs the example of translation and setup checks, through the program and over HTTP.
import { cpSync } from 'node:fs';
import { issue } from '../../src/accounts/credentials.js';
import { packagePath } from '../../src/core/package.js';
import { createCli } from '../support/cli.js';
import { createCluster } from '../support/cluster.js';
import { createFolder } from '../support/folders.js';
import { until } from '../support/until.js';

test('the shop speaks Polish in a job and in its checks, which command and route give alike', async () => {
  const folder = createFolder();
  cpSync(packagePath('examples/shop'), folder, { recursive: true });
  const { url, jobs, server } = await createCluster();
  const cli = await createCli({
    DATABASE_URL: url,
    NIGHTSHIFT_APPS: `${folder}/app.js`,
    SHOP_DEBUG: '1',
  });
  const noDatabase = { DATABASE_URL: 'none' };
  expect(await cli.json('l10n:extract', folder, noDatabase)).toMatchObject({
    app: 'shop',
    texts: 7,
  });
  expect(await cli.json('l10n:compile', folder, noDatabase)).toMatchObject({
    languages: [{ language: 'pl', translated: 7, untranslated: 0 }],
    warnings: [],
  });

  const { url: address } = await cli.start('start', '--port', '0').logged(/web server started/);
  const { id } = await jobs.add('shop:confirm', { language: 'pl-PL', name: 'Ada', items: 5 });
  expect((await jobs.wait(id)).result).toEqual([
    'Dziękujemy, Ada!',
    expect.stringMatching(/^Dnia \d+ \p{Ll}+ \d{4} zamówiono 5 produktów\.$/u),
  ]);

  const { secret } = await issue((await server()).db, 'token', 'admin');
  const get = (path, headers = {}) =>
    fetch(address + path, { headers: { authorization: `Bearer ${secret}`, ...headers } });
  const { checks } = await until(async () => {
    const body = await (
      await get('/api/v1/setupchecks', { 'accept-language': 'de;q=0.5, pl' })
    ).json();
    return body.checks.every((it) => it.severity !== 'error') && body;
  });
  expect(Object.fromEntries(checks.map((it) => [it.id, it]))).toMatchObject({
    'shop:debug-mode': { message: 'Usuń zmienną SHOP_DEBUG w środowisku produkcyjnym.' },
    'shop:caching': { name: 'Pamięć podręczna', category: 'system', severity: 'success' },
    'nightshift:database': { name: 'Datenbank und Migrationen' },
  });
  const printed = await cli.json('setupchecks', '--language', 'pl,de', {
    PORT: new URL(address).port,
  });
  // The free space changes from one moment to the next.
  const steady = (all) => all.filter((it) => it.id !== 'nightshift:disk-space');
  expect(steady(printed.checks)).toEqual(steady(checks));

  const page = await (await fetch(`${address}/docs/setup-checks`)).text();
  const links = checks.filter((it) => it.id.startsWith('nightshift:')).map((it) => it.link);
  expect(links).toHaveLength(15);
  for (const link of links)
    expect(page).toContain(`id="${link.replace('/docs/setup-checks#', '')}"`);
  expect(page).not.toMatch(/`|^[#|]|\]\(/m);
});

test('with the database down, setupchecks says so in the language of the shell, and exits with 1', async () => {
  const { url } = await createCluster();
  const gone = Object.assign(new URL(url), { pathname: 'gone' });
  gone.password ||= 'hunter2';
  const cli = await createCli({
    DATABASE_URL: gone.href,
    LANG: 'en_US.UTF-8',
    LC_ALL: 'de_AT.UTF-8',
  });
  const { status, stdout, stderr } = await cli.run('setupchecks');
  expect(status).toBe(1);
  expect(stdout).toMatch(/^Sicherheit\n +OK +HTTPS.*\n\nSystem\n +Fehler +Datenbank.*"gone"/);
  expect(stdout).toContain(`${packagePath('docs/setup-checks.md')}#database\n`);
  expect(stdout).toMatch(/\n1 Fehler, /);
  expect(stdout + stderr).not.toContain(gone.password);
});
