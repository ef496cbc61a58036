// The dashboard shows the file service's pages only on a server that has it.
import { createSignInLink } from '../../src/accounts/sign-in.js';
import { createCluster } from '../support/cluster.js';
import { listen } from '../support/dav.js';
import { createFolder } from '../support/folders.js';
import { createDashboard, inBrowser, openPage, shows } from './browser.js';

const menuOf = (page) => page.getByRole('navigation', { name: 'Pages' });

inBrowser('the menu', () => {
  test('has the pages of the file service', async () => {
    const { page } = await createDashboard();
    await Promise.all([page.waitForResponse(/navigation/), page.goto('/')]);
    await shows(menuOf(page), 'Workers Storage Files Trash Setup');
  });

  test('lacks them on a server without it, where the other pages work', async () => {
    const server = await (await createCluster()).server([], { NIGHTSHIFT_HOME: createFolder() });
    await server.users.add('admin', { admin: true });
    const address = await listen(server);
    const { page, link } = await openPage(address);
    await page.goto(await createSignInLink(server.db, 'admin', address));
    await shows(menuOf(page), 'Workers Setup');
    for (const name of ['Failures', 'Jobs', 'Schedules', 'Workers', 'Setup', 'Add a job']) {
      await link(name, menuOf(page)).click();
      await shows(page.getByRole('heading', { level: 1 }), name);
    }
  });
});
