// The page of a job that the running workers have declined.
import { createClient } from '../../src/client.js';
import { QueuedJob } from '../../src/index.js';
import { afterTest } from '../support/cleanup.js';
import { createDashboard, expectUsable, inBrowser, shows } from './browser.js';

inBrowser("a job's page", () => {
  test('says that no worker has its secret, and shows its key and meta but not the value', async () => {
    const { page, url, worker, waitingFor } = await createDashboard();
    const job = new QueuedJob('charge', { sensitive: ['card'] });
    await worker([[job, () => {}]]);
    const jobs = await createClient({ databaseUrl: url, secret: 'another' });
    afterTest(() => jobs.close());
    const options = { key: '<b>order-17</b>', meta: { requestId: 'r-1' } };
    const { id } = await jobs.add(job, { order: 17, card: '4242424242424242' }, options);
    await waitingFor(id, 'no-worker');
    await page.goto(`/jobs/${id}`);
    const main = page.getByRole('main');
    for (const text of ['has the secret for its arguments', '[sensitive]', options.key, 'r-1'])
      await shows(main, text);
    expect(await page.content()).not.toContain('4242424242424242');
    await expectUsable(page);
  });
});
