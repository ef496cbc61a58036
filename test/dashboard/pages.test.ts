// Each page answers its question, and follows the cluster with no reload.
import { addOldHistory } from '../support/old-history.js';
import { recordTrouble } from '../../src/ledger/processes.js';
import { PermanentError, QueuedJob, TimedJob, z } from '../../src/index.js';
import { inMs, numbered, windowFromNow } from '../support/cluster.js';
import { gate } from '../support/until.js';
import { createDashboard, hasFocus, inBrowser, shows } from './browser.js';

const mail = new QueuedJob('mail:send', { queue: 'mail', attempts: 1 });
const idle = () => {};
const untilStopped = ({ signal }) => new Promise((end) => signal.addEventListener('abort', end));

async function reportTrouble(db, trouble) {
  const { rows } = await db.query('SELECT session_name FROM nightshift.processes');
  await recordTrouble(db, rows[0].session_name, trouble);
}

inBrowser('the dashboard', () => {
  test('the overview says what is wrong, how far behind a queue is, and when all is well again', async () => {
    const { page, region, link, path, worker, jobs, db, call } = await createDashboard();
    const verdict = region('Verdict');
    await page.goto('/');
    await shows(verdict, 'No job can start');
    await shows(page.locator('main'), 'There are no queues yet');

    await worker([
      [mail, ({ args }) => (args.n === 0 ? Promise.reject(new Error('refused')) : null)],
    ]);
    await shows(verdict, 'All is well');
    await call('POST', '/api/v1/queues/mail/pause');
    await jobs.addMany(mail, numbered(3));
    await db.query(`UPDATE nightshift.live_jobs SET run_at = run_at - interval '2 hours'`);
    const stray = await jobs.add('nobody:home');
    await shows(
      verdict,
      /No worker handles nobody:home, and 1 job is due.*mail is paused, with 3 jobs due/,
    );
    await shows(region('mail'), /Paused Oldest due 2 hr.* Due 3 Running 0 Later 0 Failed 0/);

    await jobs.cancel(stray.id);
    await call('POST', '/api/v1/queues/mail/resume');
    await shows(
      region('mail'),
      /Keeping up .* Due 0 .* Failed 1 ▲ 2 runs completed ▼ 1 run failed 1 min per bar/,
    );
    await link('Last day').click();
    await shows(region('mail'), /2 runs completed ▼ 1 run failed 15 min per bar/);
    expect(await region('mail').locator('path.failed').getAttribute('d')).toMatch(
      /^M9[45]\.12[^M]+$/,
    );
    await region('mail').getByRole('slider').press('Home');
    await shows(region('mail'), '0 runs completed');

    await shows(verdict, 'mail:send is failing, in 1 job. Error: refused');
    await reportTrouble(db, 'cannot reach Redis');
    await shows(verdict, /No job can start.*cannot deliver jobs. cannot reach Redis/);
    await link('See the failures').click();
    expect(path()).toBe('/failures');
  });

  test('failures are grouped by type and error, and "retry all" retries one group after asking', async () => {
    const { page, button, worker, jobs, completed } = await createDashboard();
    await page.goto('/failures');
    await shows(page.locator('main'), 'Nothing is failing');
    const send = ({ args: { n }, attempt }) => {
      if (attempt === 1) throw n < 3 ? new Error(`no mailbox ${n}`) : new TypeError('bad template');
    };
    await worker([[mail, send]]);
    await jobs.addMany(mail, numbered(4));
    const group = (hasText) => page.getByRole('article').filter({ hasText });
    await shows(
      group('no mailbox'),
      /mail:send .* Failed for good 3 Being retried 0 First seen (now|.* ago) Last seen (now|.* ago)/,
    );
    await shows(group('TypeError'), 'Failed for good 1');

    await button('Retry all', group('no mailbox')).click();
    await shows(page.getByRole('dialog'), /Retry 3 jobs\?.*mail:send.*no mailbox/);
    await button('Retry 3 jobs').click();
    await group('no mailbox').waitFor({ state: 'detached' });
    await completed(mail, 3);
    expect(await jobs.counts()).toMatchObject({ completed: 3, failed: 1 });
  });

  test('a job that waits says why, with a link to what blocks it', async () => {
    const { page, region, link, field, jobs, db, worker, call, setWindow, inState, waitingFor } =
      await createDashboard();
    const alone = new QueuedJob('alone', { allowParallelRuns: false });
    const limited = new QueuedJob('limited', { concurrency: { limit: 1, by: 'uid' } });
    const rated = new QueuedJob('rated', { rateLimit: { limit: 1, per: '1h' } });
    const flaky = new QueuedJob('flaky', { backoff: '1h' });
    const nightly = new QueuedJob('nightly', { timeSensitivity: 'insensitive' });
    const plain = new QueuedJob('plain');
    await setWindow(windowFromNow(5, 7));
    await worker(
      [
        ...[alone, limited].map((job) => [job, untilStopped]),
        ...[rated, nightly, mail, plain].map((job) => [job, idle]),
        [flaky, () => Promise.reject(new Error('no'))],
      ],
      { concurrency: 2 },
    );
    await call('POST', '/api/v1/queues/mail/pause');
    const add = async (job, args) => (await jobs.add(job, args, { merge: false })).id;
    const started = async (job, state) => (await inState(await add(job, { uid: 'a' }), state)).id;
    const retried = await add(flaky);
    await waitingFor(retried, 'retry');
    await started(rated, 'completed');
    const [first, holder] = [await started(alone, 'running'), await started(limited, 'running')];

    const why = region('Why it has not started');
    for (const [id, sentence, target] of [
      [
        (await jobs.scheduleAfter(plain, {}, inMs(3 * 3_600_000))).id,
        'not due yet. Its time comes in 3 hours',
      ],
      [retried, 'Attempt 1 failed. The next is due in'],
      [await add(alone), `the same time as job ${first},`, `/jobs/${first}`],
      [
        await add(limited, { uid: 'a' }),
        `1 at a time for each uid, and job ${holder} holds`,
        `/jobs/${holder}`,
      ],
      [await add(rated), 'rate limit of 1 in 1 hr. There is room again in', '/jobs?type=rated'],
      [await add(mail), 'Its queue mail is paused', '/workers'],
      [await add('typo'), 'No worker has ever registered typo', '/workers'],
      [await add(plain), 'waits for a free slot', '/workers'],
      [
        await add(nightly),
        'only in the maintenance window, which opens in 5 hours',
        '/setup#maintenance_window',
      ],
    ]) {
      await page.goto(`/jobs/${id}`);
      await shows(why, sentence);
      const links = await why
        .getByRole('link')
        .evaluateAll((all) => all.map((it) => it.getAttribute('href')));
      expect(links.at(-1)).toBe(target);
    }
    await link('maintenance window').click();
    await hasFocus(field('maintenance_window'));

    await reportTrouble(db, 'cannot reach Redis');
    await page.goto(`/jobs/${await add(plain)}`);
    await shows(why, /The scheduler cannot deliver jobs.*cannot reach Redis/);
  });

  test('a job can be run now, cancelled, retried and deleted, and shows each attempt', async () => {
    const { page, region, button, path, jobs, worker, expectFailed } = await createDashboard();
    async function send(context) {
      const { attempt, log, progress } = context;
      log.info(`dialling, round ${attempt}`);
      if (attempt === 1) throw new PermanentError('line is busy');
      progress(3, 10);
      return attempt === 2 ? untilStopped(context) : { sent: true };
    }
    await worker([[mail, send]]);
    const { id } = await jobs.scheduleAfter(mail, { to: 'ada' }, inMs(3_600_000));
    await page.goto(`/jobs/${id}`);
    await shows(region('Arguments'), '"to": "ada"');
    expect(await page.title()).toBe(`Job ${id} · Nightshift`);

    await button('Run now').click();
    await shows(
      region('Attempts'),
      /Attempt 1 ?Failed.*line is busy Stack trace.* at .*pages\.test.*dialling, round 1/,
    );
    await button('Retry').click();
    await shows(region('Details'), 'Progress 3 of 10');
    await button('Cancel job').click();
    await button('Cancel job', page.getByRole('dialog')).click();
    await button('Retry').click();
    await shows(region('Result'), '"sent": true');
    await shows(
      region('Attempts'),
      /Attempt 3 ?Completed.*Attempt 2 ?Cancelled.*Attempt 1 ?Failed/,
    );

    expectFailed(/404/);
    await button('Delete job').click();
    await button('Delete job', page.getByRole('dialog')).click();
    await shows(page.locator('main'), 'No job matches');
    expect(path()).toBe('/jobs?type=mail:send');
    await page.goto(`/jobs/${id}`);
    await shows(page.locator('main'), 'There is no such job');
  });

  test('the list fills a page from short and empty answers, and goes on where it stopped', async () => {
    const { page, link, jobs } = await createDashboard();
    await jobs.addMany(mail, numbered(53));
    // As from a large ledger: nothing in the first stretch, and then 20 jobs at most in each.
    await page.route('**/jobs/summaries?*', (route) => {
      const url = new URL(route.request().url());
      if (!url.searchParams.has('after'))
        return route.fulfill({ json: { jobs: [], next: '1000000' } });
      url.searchParams.set('limit', String(Math.min(20, Number(url.searchParams.get('limit')))));
      return route.continue({ url: url.href });
    });
    const listed = async () =>
      (await page.locator('tbody code').allInnerTexts()).map((text) => JSON.parse(text));
    const newestFirst = numbered(53).reverse();
    await page.goto('/jobs');
    await link('Next page').waitFor();
    expect(await listed()).toEqual(newestFirst.slice(0, 50));
    await link('Next page').click();
    await link('Next page').waitFor({ state: 'detached' });
    await link('First page').waitFor();
    expect(await listed()).toEqual(newestFirst.slice(50));
  });

  test('the list keeps its filter in the URL, and a bulk action touches only the jobs that it counted', async () => {
    const { page, field, link, button, path, jobs, worker, expectFailed } = await createDashboard();
    const other = new QueuedJob('other');
    await (await worker([mail, other].map((job) => [job, idle]))).stop();
    await jobs.addMany(other, numbered(50));
    await jobs.addMany(mail, [...numbered(3, { uid: 'a&b' }), { uid: 'c' }]);
    const rows = page.locator('tbody tr');
    const listed = (count) => shows(page.locator('tbody'), new RegExp(`^([^#]*#){${count}}[^#]*$`));
    await page.goto('/jobs');
    await listed(50);
    await link('Next page').click();
    await listed(4);
    await field('Queue').selectOption('mail');
    await shows(rows.first(), '{"uid":"c"}');
    await field('Type').selectOption('mail:send');
    await link('Waiting').click();
    await field('Argument').fill('uid');
    await button('Filter').click();
    await shows(page.getByRole('alert'), 'Write a name and a value');
    await field('Argument').fill('uid=a&b');
    await button('Filter').click();
    await listed(3);
    expect(path()).toBe('/jobs?state=waiting&type=mail:send&queue=mail&argument=uid%3Da%26b');
    await page.goBack();
    await listed(4);
    expect(await field('Argument').inputValue()).toBe('');
    await page.goForward();
    await page.reload();
    await listed(3);

    await button('Delete all').click();
    await shows(page.getByRole('dialog'), /Delete 3 jobs\?.*uid=a&b.*cannot be undone/);
    await page.keyboard.press('Escape');
    await hasFocus(button('Delete all'));
    await button('Cancel all').click();
    await shows(page.getByRole('dialog'), 'Cancel 3 jobs?');
    await jobs.add(mail, { uid: 'a&b', late: true });
    await button('Cancel 3 jobs').click();
    await shows(page.getByRole('status'), '3 jobs were cancelled');
    await listed(1);
    expect(await jobs.counts()).toMatchObject({ cancelled: 3, waiting: 52 });

    expectFailed(/400/);
    await page.goto('/jobs?state=lost');
    await shows(page.getByRole('alert'), /could not be loaded.*"state"/);
  });

  test('schedules show their runs and lateness, over a timeline with the maintenance window', async () => {
    const { page, row, region, link, jobs, db, worker, call, setWindow } = await createDashboard();
    let rerun = '';
    const sync = new TimedJob('sync', { interval: '3h' });
    const backup = new TimedJob('backup', { interval: '1d', timeSensitivity: 'insensitive' });
    const args = z.object({ shop: z.string() });
    const stock = new TimedJob('stock', { interval: '1h', queue: 'stock', args });
    await setWindow(windowFromNow(3, 9));
    await page.goto('/schedules');
    await shows(page.locator('main'), 'There are no schedules here');
    await worker([
      [sync, ({ id }) => (id === rerun ? null : Promise.reject(new Error('no')))],
      ...[backup, stock].map((job) => [job, idle]),
    ]);
    await call('POST', '/api/v1/queues/stock/pause');
    const overdue = await jobs.add(stock, { shop: 'north' });
    await db.query(`UPDATE nightshift.live_jobs SET run_at = now() - interval '2h' WHERE id = $1`, [
      overdue.id,
    ]);
    await shows(row('sync'), /Every 3 hr (now|.* ago) in 3 hours/);
    await shows(row('backup'), 'Only in the maintenance window Never in 3 hours');
    await shows(row('stock'), /north.*Its queue is paused 2 hr.* overdue/);

    rerun = (await link('in 3 hours', row('sync')).getAttribute('href')).split('/').at(-1);
    await jobs.runNow(rerun);
    await row('sync')
      .getByRole('link', { name: /^Completed/ })
      .waitFor();
    const outcomes = await row('sync')
      .locator('.outcomes a')
      .evaluateAll((all) => all.map((it) => it.title.split(',')[0]));
    expect(outcomes).toEqual(['Completed', 'Failed']);

    const track = region('24 hours around now').getByRole('img').first();
    const [whole, window, run] = await Promise.all(
      [track, track.locator('.window'), track.locator('.planned path')].map((it) =>
        it.boundingBox(),
      ),
    );
    const hoursFromNow = (x) => Math.round(((x - whole.x) / whole.width) * 24 - 12);
    expect([window.x, window.x + window.width, run.x].map(hoursFromNow)).toEqual([3, 9, 3]);
  });

  test('the workers page shows who runs what and who leads, and pauses and resumes a queue', async () => {
    const { page, row, button, jobs, worker, get, waitingFor, inState } = await createDashboard();
    await page.goto('/workers');
    await shows(page.locator('main'), 'No worker is running');
    const { opened, open } = gate();
    await worker([[mail, () => opened]], { concurrency: 3 });
    await jobs.addMany(mail, numbered(2));
    const [{ host, version }] = (await get('/workers')).workers;
    await shows(
      row('Leader'),
      new RegExp(`^${host} .*${process.pid}.* 2 × mail:send .*2 of 3 ${version} .*(now|ago)$`),
    );

    await button('Pause mail').click();
    await shows(row('Resume'), 'mail Paused');
    const { id } = await jobs.add(mail);
    await waitingFor(id, 'paused');
    open();
    await button('Resume mail').click();
    await inState(id, 'completed');
    await shows(row('Leader'), '0 of 3');
  });

  test('setup shows the checks, the worst first, and changes a setting or says why not', async () => {
    const { page, region, field, button, link, path, web, get, expectFailed } =
      await createDashboard();
    let severity = 'error';
    const parameters = { type: { type: 'job-type', name: 'mail:send' } };
    const check = { id: 'relay', name: 'Mail relay', category: 'system' };
    const run = () => ({ severity, message: '{type} has no relay', parameters, link: '/relay' });
    const all = [
      { ...check, id: 'a', name: 'Sender', run: () => ({ severity: 'success' }) },
      { ...check, id: 'b', name: 'Bounces', run: () => ({ severity: 'info', message: 'Unknown' }) },
      { ...check, run },
    ];
    await web.registry.add({
      id: 'mail',
      register: (app) => all.forEach((it) => app.setupCheck(it)),
    });
    await page.goto('/setup');
    const checks = region('Setup checks');
    await shows(
      checks,
      'Mail relay System Error mail:send has no relay Read more Bounces System Note Unknown 1 check has passed',
    );
    severity = 'warning';
    await button('Check again').click();
    await shows(checks, 'Mail relay System Warning');

    expectFailed(/400/);
    await field('maintenance_window').fill('at night');
    await button('Save maintenance_window').click();
    await shows(region('Cluster settings').getByRole('alert'), 'at night');
    await field('maintenance_window').fill('1');
    await field('maintenance_window').press('Enter');
    await shows(page.getByRole('status'), 'maintenance_window is now 01:00-05:00 UTC');
    expect(await field('maintenance_window').inputValue()).toBe('01:00-05:00 UTC');
    expect((await get('/settings')).settings[0].value).toBe('01:00-05:00 UTC');
    await link('mail:send', checks).click();
    expect(path()).toBe('/jobs?type=mail:send');
  });

  test('a retention is said back, and the page asks before it deletes history', async () => {
    const { page, region, button, field, get, db, expectFailed } = await createDashboard();
    await addOldHistory(db);
    const stored = async () => (await get('/settings')).settings[1].value;
    const enter = async (text) => {
      await field('completed_job_retention').fill(text);
      await field('completed_job_retention').press('Enter');
    };
    await page.goto('/setup');
    expectFailed(/400/);
    await enter('6M');
    await shows(region('Cluster settings').getByRole('alert'), '6 minutes or 6 months');

    const dialog = page.getByRole('dialog');
    await enter('5000');
    await shows(dialog, /1 hour 23 minutes 20 seconds.*write 5000ms.*2 jobs will soon be deleted/s);
    await button('Go back').click();
    expect(await stored()).toBe('7d');

    await enter('30');
    await button('Save and delete').click();
    await shows(page.locator('body'), 'completed_job_retention is now 30 (30 seconds).');
    expect(await stored()).toBe('30');
  });
});
