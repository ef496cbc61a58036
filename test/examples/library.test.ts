// The example that uses the whole app platform, as the real program runs it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { validate } from '@readme/openapi-parser';
import { fileInfoFromDav } from '../../src/files/dav/from-dav.js';
import { packagePath } from '../../src/core/package.js';
import { expectUsable, inBrowser, openPage, shows } from '../dashboard/browser.js';
import { createCli } from '../support/cli.js';
import { basic, clientOf, ROOT } from '../support/dav.js';
import { createFolder } from '../support/folders.js';
import { until } from '../support/until.js';

const APP = packagePath('examples/library/app.ts');

test('it has under 200 lines', () => {
  expect(readFileSync(APP, 'utf8').split('\n').length).toBeLessThan(200);
});

inBrowser('the library', () => {
  test('works on every surface', async () => {
    const cli = await createCli({
      NIGHTSHIFT_APPS: APP,
      PORT: '0',
      READER_PASSWORD: 'open sesame',
    });
    const service = cli.start('start');
    const { url } = await until(() => service.logs().find((it) => it.url), 60_000);
    const admin = clientOf(url, basic('admin', (await cli.json('tokens:create', 'admin')).token));
    const [reader, anybody] = [clientOf(url, basic('reader', 'open sesame')), clientOf(url, {})];
    const ocs = async (method, path) =>
      JSON.parse((await reader(method, `${path}?format=json`)).text).ocs.data;

    const add = (client) =>
      client.status('POST', '/apps/library/authors', '<a><name>Ada &lt;L&gt;</name></a>', {
        'content-type': 'text/xml',
      });
    expect([await add(reader), await add(admin)]).toEqual([403, 201]);
    await until(() => service.stderr.includes('new author: Ada <L>'));
    expect(await ocs('GET', '/ocs/v2.php/apps/library/authors/1')).toMatchObject({
      slug: 'Ada-L-',
      phoneNumber: null,
    });
    expect(await anybody('GET', '/apps/library/authors.xml')).toMatchObject({
      text: expect.stringContaining('<name>Ada &lt;L&gt;</name>'),
      headers: { 'x-library': 'open' },
    });
    expect((await anybody('GET', '/robots.txt')).text).toContain('Disallow');
    const openapi = JSON.parse((await anybody('GET', '/openapi.json')).text);
    expect(openapi.paths['/apps/library/authors'].post.requestBody.content).toHaveProperty([
      'application/xml',
    ]);
    expect(await validate(openapi)).toMatchObject({ valid: true });

    const book = `${ROOT}/files/reader/book.md`;
    const id = (await reader('PUT', book, 'one two\r\nthree')).headers['oc-fileid'];
    expect((await reader('GET', `/apps/library/books/${id}`)).text).toBe('one two\nthree');
    const { capabilities } = await ocs('GET', '/ocs/v2.php/cloud/capabilities');
    const [entry] = capabilities.client_integration.library['context-menu'];
    expect(await ocs(entry.method, entry.url.replace('{fileId}', id))).toMatchObject({
      tooltip: 'A job for book.md was added.',
    });
    const info = await until(async () =>
      ((it) => it.library_words && it)(fileInfoFromDav((await reader('PROPFIND', book)).text)),
    );
    expect([info.library_words, capabilities.library]).toEqual([3, { formats: ['txt'] }]);
    expect(await cli.json('files:list', '/reader/files')).toEqual([info]);
    expect(JSON.parse((await reader('GET', '/apps/library/export')).text)).toEqual(info);
    const file = join(createFolder({ 'n.json': '{"a":"note"}' }), 'n.json');
    await cli.json(
      'mounts:add',
      '/reader/files/N',
      '--backend',
      'shelf',
      '--option',
      `file=${file}`,
    );
    expect((await reader('GET', `${ROOT}/files/reader/N/a`)).text).toBe('note');

    const { page, field, button, expectFailed } = await openPage(url);
    expectFailed(/401/);
    await page.goto('/apps/library');
    await field('User name').fill('reader');
    await field('Password').fill('open sesame');
    await button('Sign in').click();
    await button('★ 0').click();
    await shows(page.getByRole('main'), 'Library Ada <L> ★ 1');
    await expectUsable(page);
    const count = () =>
      new Promise((resolve) =>
        new globalThis.EventSource('/apps/library/count').addEventListener('count', (it) =>
          resolve(it.data),
        ),
      );
    expect(await page.evaluate(count)).toBe('1');

    expect((await cli.run('--help')).stdout).toMatch(/Apps:\n +library:remove/);
    expect(await cli.run('library:remove')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('needs an answer'),
    });
    expect(await cli.run('library:remove', 'Ada <L>')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Pass --yes'),
    });
    expect(await cli.json('library:remove', 'Ada <L>', '--yes')).toEqual({ count: 1 });
    expect(await cli.run('library:remove', 'Ada <L>', '--dry-run')).toMatchObject({
      status: 1,
      stdout: '0 found\n',
    });
  }, 180_000);
});
