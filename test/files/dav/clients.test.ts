// WebDAV as other people's programs see it.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { readFiles, writeFiles } from '../service.js';
import { createDav, FILES } from '../../support/dav.js';
import { createFolder } from '../../support/folders.js';
import { describeWith } from '../../support/programs.js';

async function createScene() {
  const s = await createDav();
  await s.server.users.change('alice', { password: 'pass' });
  const cwd = createFolder();
  async function run(program, args, { env = {}, input = '' } = {}) {
    const running = promisify(execFile)(program, args, {
      cwd,
      env: { PATH: process.env.PATH, HOME: cwd, ...env },
    });
    running.child.stdin.end(input);
    const { stdout, stderr } = await running.catch((error) =>
      Promise.reject(new Error(error.stdout + error.stderr)),
    );
    return stdout + stderr;
  }
  return { ...s, cwd, run, url: `${s.address}${FILES}/` };
}

describeWith('litmus', 'litmus', () => {
  test('passes basic, copymove, props and http', async () => {
    const { run, url, unsoundRows } = await createScene();
    const output = await run('litmus', [url, 'alice', 'pass'], {
      env: { TESTS: 'basic copymove props http' },
    });
    expect(output.match(/of \d+ tests run: \d+ passed, \d+ failed/g)).toEqual(
      [16, 13, 30, 4].map((count) => `of ${count} tests run: ${count} passed, 0 failed`),
    );
    expect(await unsoundRows()).toEqual([]);
  });
});

describeWith('rclone', 'rclone', () => {
  const NAMES = [
    'a b',
    ' lead',
    'trail ',
    'dot.',
    '100%',
    '%2F',
    '#1?x=1',
    'a&b<c>',
    `"it's"`,
    'a+b;c',
    'back\\slash',
    'é',
    'e\u0301x',
    '😀',
    '..x',
    '-',
    'x'.repeat(255),
  ];

  test('syncs a tree with awkward names, and then finds no difference', async () => {
    const s = await createScene();
    const tree = createFolder(
      Object.fromEntries(
        NAMES.flatMap((it) => [
          [`files/${it}`, it],
          [`${it}/inner`, ''],
        ]),
      ),
    );
    writeFileSync(join(tree, 'large'), randomBytes(11_000_000));
    const env = {
      RCLONE_WEBDAV_URL: s.url,
      RCLONE_WEBDAV_VENDOR: 'nextcloud',
      RCLONE_WEBDAV_USER: 'alice',
      RCLONE_WEBDAV_PASS: (await s.run('rclone', ['obscure', 'pass'])).trim(),
    };
    const rclone = (...args) =>
      s.run('rclone', [...args, tree, ':webdav:t', '--retries', '1', '-v'], { env });
    await rclone('sync');
    expect(await rclone('sync')).toContain('nothing to transfer');
    renameSync(join(tree, '100%'), join(tree, '50%'));
    rmSync(join(tree, 'files/a b'));
    writeFiles(tree, { 'files/é': 'changed' });
    await rclone('sync');
    expect(await rclone('check', '--download')).toMatch(
      RegExp(`0 differences found[^]* ${2 * NAMES.length} matching files`),
    );
    expect(Object.keys(readFiles(s.at('t'))).sort()).toEqual(Object.keys(readFiles(tree)).sort());
    expect([await s.unsoundRows(), await s.scan()]).toMatchObject([
      [],
      { added: 0, updated: 0, removed: 0 },
    ]);
  });
});

describeWith('cadaver', 'cadaver', () => {
  test('lists, puts and gets', async () => {
    const { run, url, cwd } = await createScene();
    writeFiles(cwd, {
      '.netrc': 'machine 127.0.0.1 login alice password pass',
      'note.txt': 'hello',
    });
    const output = await run('cadaver', [url], {
      input: 'mkcol d\ncd d\nput note.txt\nls\nget note.txt back.txt\nquit\n',
    });
    expect(output).toMatch(/note.txt +5 /);
    expect(readFileSync(join(cwd, 'back.txt'), 'utf8')).toBe('hello');
  });
});
