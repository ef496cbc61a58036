// The Storage page, and the form that adds a mount.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { files } from '../../src/jobs/files/app.js';
import { StorageError } from '../../src/index.js';
import { startEngine } from '../../src/server/engine.js';
import { MemoryStorage } from '../files/scan/memory-app.js';
import { afterTest } from '../support/cleanup.js';
import { createFolder } from '../support/folders.js';
import { gate } from '../support/until.js';
import { createDashboard, expectUsable, inBrowser, shows } from './browser.js';

const SCRIPT = '<script>alert(1)<script>';

async function createStoragePage() {
  const it = await createDashboard();
  const storage = new MemoryStorage();
  for (const app of [files, storage.app]) await it.web.registry.add(app);
  async function work() {
    const engine = await startEngine(it.web, { concurrency: 5 });
    afterTest(() => engine.stop(0));
  }
  return { ...it, storage, work };
}

inBrowser('the Storage page', () => {
  test("shows each mount's state, size, scans and errors, and scans it on demand", async () => {
    const { page, row, button, web, storage, work } = await createStoragePage();
    const folder = createFolder({ 'a/b': 'x'.repeat(2048) });
    writeFileSync(Buffer.concat([Buffer.from(join(folder, SCRIPT)), Buffer.from([0xe9])]), '');
    await web.mounts.add({ mountPoint: `/admin/files/${SCRIPT}`, folder, readOnly: true });
    await web.mounts.add({
      mountPoint: '/admin/files/Cloud',
      backend: 'memory',
      scanInterval: 'off',
    });
    await web.mounts.add({ mountPoint: '/$user/files/Staff', folder, group: 'staff' });
    // An offset past the end leads to the last page.
    await page.goto('/storage?offset=50');
    await shows(row(SCRIPT), /Read-only Not scanned yet Never now/);
    await shows(row('Staff'), 'No user has it');

    await work();
    await shows(
      row(SCRIPT),
      /1 path could not be indexed Partly indexed 2 KB .* in (59|60) minutes/,
    );
    await row(SCRIPT).getByText('1 path could not be indexed').click();
    await shows(row(SCRIPT), `${SCRIPT}/${SCRIPT}\\xe9 its name is not valid UTF-8`);
    await shows(row('Own folder'), 'Indexed 0 B');
    await shows(row('Cloud'), 'Not scanned yet Never Not scheduled');

    const { opened, open } = gate();
    storage.before = async () => {
      await opened;
      throw new StorageError('unavailable', `${SCRIPT} is down`);
    };
    await button('Scan now: /admin/files/Cloud').click();
    await shows(row('Cloud'), 'Scanning 0 found');
    open();
    await shows(
      page.getByRole('row').nth(1),
      /Cloud .* is down Unavailable Job \d+ Never in \d+ seconds/,
    );
    await expectUsable(page);

    await button('Remove the mount /admin/files/Cloud').click();
    await button('Remove mount').click();
    await row('Cloud').waitFor({ state: 'detached' });
    expect(await web.mounts.rules()).toHaveLength(2);
  });

  test('tests a mount before it is added, and never shows its password', async () => {
    const { page, field, button, link, row, web, get, storage, expectFailed } =
      await createStoragePage();
    await page.goto('/storage');
    await link('Add a mount').click();
    await field('Kind of storage').selectOption('dropbox');
    expect(await field('app_key').isVisible()).toBe(true);
    await field('Kind of storage').selectOption('ftp');
    expect(await field('secure').isVisible()).toBe(true);
    await field('Mount point').fill('/$user/files/Cloud');
    await field('Kind of storage').selectOption('memory');
    await field('root').fill('/home/$user');
    await field('password').fill('wrong-hush');
    await button('Test the connection').click();
    await shows(page.getByRole('alert'), '*** is wrong');
    await page.getByText('More settings').click();
    await expectUsable(page);

    await field('password').fill(' right-hush');
    await button('Test the connection').click();
    await shows(page.getByRole('alert'), 'The storage can be read.');
    expect(storage.opened.at(-1)).toEqual({ root: '/home/admin', password: ' right-hush' });
    expect(await web.mounts.rules()).toEqual([]);

    expectFailed(/400/);
    await field('Scan interval').fill('often');
    await button('Add the mount').click();
    await shows(page.getByRole('alert'), 'a scan interval, unless off, must be');
    await field('Scan interval').fill('1M');
    await button('Add the mount').click();
    await shows(page.getByRole('alert'), '1 minute or 1 month');
    await field('Scan interval').fill('15m');
    await field('Leave out').fill('*.tmp\n\n.git');
    await field('Deleted files').selectOption('home');
    await field('Access').selectOption('Read-only');
    await button('Add the mount').click();
    await shows(row('/admin/files/Cloud'), 'memory · /home/admin · Read-only');
    expect(await web.mounts.rules()).toMatchObject([
      { excludes: ['*.tmp', '.git'], scanInterval: '15m', trash: 'home' },
    ]);
    expect(JSON.stringify(await get('/mounts'))).not.toContain('hush');
  });
});
