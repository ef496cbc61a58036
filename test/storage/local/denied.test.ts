// The local backend under the disk's own permissions, which do not bind root.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../../src/core/package.js';
import { createService, HOME, numbered, writeFiles } from '../../files/service.js';
import { afterTest } from '../../support/cleanup.js';
import { createCli, spawnNode } from '../../support/cli.js';
import { createFolder } from '../../support/folders.js';

// Only while a folder is being listed, since the checkout may lie where nobody else can read it.
const AS_NOBODY = `
  import { LocalDriver } from '${pathToFileURL(packagePath('build/storage/local/driver.js'))}';
  const { list } = LocalDriver.prototype;
  let listings = 0;
  LocalDriver.prototype.list = async function* (path) {
    const pages = [];
    if (listings++ === 0) process.seteuid(65534);
    try {
      for await (const page of list.call(this, path)) pages.push(page);
    } finally {
      if (--listings === 0) process.seteuid(0);
    }
    yield* pages;
  };`;

test('a user who is denied some folders gets the others indexed, and loses no row', async () => {
  const hook = join(createFolder({ 'hook.mjs': AS_NOBODY }), 'hook.mjs');
  const cli = await createCli(process.getuid() === 0 ? { NODE_OPTIONS: `--import ${hook}` } : {});
  const s = await createService({}, { env: cli.env });
  const folder = await s.mount(
    'Disk',
    numbered(50, (index) => `f${index}/old`),
  );
  await s.scan('Disk');
  writeFiles(
    folder,
    numbered(50, (index) => `f${index}/new`),
  );
  // The second can be listed, but nothing in it can be looked at.
  for (const [name, mode] of [
    ['f7', 0o000],
    ['f8', 0o444],
  ]) {
    chmodSync(join(folder, name), mode);
    afterTest(() => chmodSync(join(folder, name), 0o755));
  }
  // Not the bundle, whose driver the hook cannot reach.
  const words = [packagePath('build/main.js'), 'files:scan', '--path', `${HOME}/Disk`, '--json'];
  const { status, stdout } = await spawnNode(words, { env: cli.env }).ended;
  const { errors, ...counts } = JSON.parse(stdout);
  expect([status, counts]).toMatchObject([1, { added: 48, removed: 0 }]);
  expect(errors.map(({ path, message }) => `${path}: ${message}`).sort()).toEqual(
    ['f7', 'f8/new', 'f8/old'].map((it) => `${HOME}/Disk/${it}: permission is denied`),
  );
  expect(Object.keys(await s.index())).toEqual(
    expect.arrayContaining(['Disk/f7/old', 'Disk/f8/old']),
  );
});
