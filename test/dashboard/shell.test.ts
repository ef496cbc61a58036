// What holds on every page: signing in, the keyboard, phones, themes, outages, and text staying text.
import { createSignInLink } from '../../src/accounts/sign-in.js';
import { QueuedJob, TimedJob, z } from '../../src/index.js';
import { windowFromNow } from '../support/cluster.js';
import { until } from '../support/until.js';
import { createSite } from '../support/web.js';
import {
  createDashboard,
  expectUsable,
  hasFocus,
  inBrowser,
  openPage,
  PHONE,
  shows,
} from './browser.js';

const SCRIPT = '<script>alert(1)</script><img src=x onerror=alert(2)>';
const hostile = (where) => `${where}${SCRIPT}{type}${'W'.repeat(300)}`;

inBrowser('every page of the dashboard', () => {
  test('a link signs in once, a password signs in at the same address, and others are told why not', async () => {
    const site = await createSite();
    const { page, field, button, path, expectFailed } = await openPage(site.address);
    const password = 'correct horse battery';
    await site.web.users.add('ada', { admin: true, password });
    await site.web.users.add('bob', { password });
    async function signIn(uid, given) {
      await field('User name').fill(uid);
      await field('Password').fill(given);
      await page.keyboard.press('Enter');
    }
    expectFailed(/401|403/);
    const [main, heading] = [page.locator('main'), page.locator('h1')];

    const link = await createSignInLink(site.db, 'admin', site.address);
    await page.goto(link);
    await shows(heading, 'Overview');
    await button('Sign out').click();
    await shows(main, /no default password.*nightshift users:link admin/);
    await page.goto(link);
    await shows(main, 'That link has been used or has expired');
    await signIn('ada', 'wrong');
    await shows(page.getByRole('alert'), 'The name or the password is wrong');
    await expectUsable(page);
    await signIn('bob', password);
    await shows(main, 'signed in as bob, who is not an administrator');
    await button('Sign out').click();
    await signIn('ada', password);
    await shows(heading, 'Overview');

    await page.goto('/jobs?state=failed');
    await shows(main, 'No job matches');
    await site.db.query(`DELETE FROM nightshift.credentials WHERE kind = 'session'`);
    await shows(main, 'Your session has ended');
    await signIn('ada', password);
    await shows(main, 'No job matches');
    expect(path()).toBe('/jobs?state=failed');

    // A sign-in in another tab replaces the session, and with it the token that changes need.
    await page.request.get(await createSignInLink(site.db, 'admin', site.address));
    await button('Sign out').click();
    await shows(heading, 'Sign in');
  });

  test('long text with markup stays text, fits a phone and passes axe in light and dark', async () => {
    const { page, link, button, jobs, db, web, worker, inState, call, setWindow } =
      await createDashboard();
    const [type, queue] = ['t'.repeat(200), 'q'.repeat(200)];
    const args = z.object({ [hostile('key')]: z.string().describe(hostile('hint')) });
    const job = new QueuedJob(type, { queue, args, attempts: 1 });
    const timed = new TimedJob('timed', { interval: '1h', args });
    function fail({ log }) {
      log.warn(hostile('log'));
      throw Object.assign(new Error(hostile('message')), { name: hostile('name') });
    }
    await setWindow(windowFromNow(1, 3));
    await worker([
      [job, fail],
      [timed, () => hostile('result')],
    ]);
    const given = { [hostile('key')]: hostile('value') };
    const [failed, done] = [await jobs.add(job, given), await jobs.add(timed, given)];
    await Promise.all([inState(failed.id, 'failed'), inState(done.id, 'completed')]);
    await call('POST', `/api/v1/queues/${queue}/pause`);
    const waiting = await jobs.add(job, given);
    await db.query('UPDATE nightshift.processes SET name = $1', [`${hostile('host')}:1`]);
    const run = () => ({
      severity: 'error',
      message: `check${SCRIPT} {it}`,
      parameters: { it: hostile('parameter') },
    });
    await web.registry.add({
      id: 'app',
      register: (app) =>
        app.setupCheck({ id: 'check', name: `title${SCRIPT}`, category: 'system', run }),
    });

    const unfold = () =>
      page.locator('details').evaluateAll((all) => all.forEach((it) => (it.open = true)));
    const literal = async (within, places) => {
      for (const where of places) await shows(page.locator(within), where + SCRIPT);
      expect(await page.locator('main script, main img').count()).toBe(0);
    };
    for (const [path, ...places] of [
      ['/', 'name', 'message'],
      [`/jobs?type=${type}`, 'key', 'message'],
      [`/jobs/${failed.id}`, 'key', 'value', 'name', 'message', 'log'],
      ['/schedules', 'key', 'value'],
      ['/workers', 'host'],
      ['/setup', 'title', 'check', 'parameter'],
      [`/add?type=${type}`, 'key', 'hint'],
      ['/failures', 'name', 'message'],
    ]) {
      await page.goto(path);
      await literal('main', places);
      await unfold();
      await expectUsable(page);
    }
    await button('Retry all').click();
    await literal('dialog', ['message']);
    await expectUsable(page);
    await page.goto(`/jobs/${done.id}`);
    await literal('main', ['result']);
    await page.goto(`/jobs/${waiting.id}`);
    await link(queue).first().waitFor();
    await expectUsable(page);
  });

  test('the keyboard reaches pages and dialogs, the menu folds on a phone, and choices are kept', async () => {
    const { page, link, button, field, jobs } = await createDashboard({ colorScheme: 'dark' });
    await jobs.add('some:job');
    async function tabTo(locator) {
      const focused = locator.and(page.locator(':focus-visible'));
      await until(() => page.keyboard.press('Tab').then(() => focused.count()), 20_000);
      expect(await focused.evaluate((it) => getComputedStyle(it).outlineStyle)).toBe('solid');
      await page.keyboard.press('Enter');
    }
    const heading = (name) => page.getByRole('heading', { name, level: 1, exact: true });
    await page.goto('/');
    await heading('Overview').waitFor();
    await page.keyboard.press('Tab');
    await hasFocus(link('Skip to the content'));
    await page.keyboard.press('Enter');
    await hasFocus(heading('Overview'));
    await tabTo(link('Jobs'));
    await hasFocus(heading('Jobs'));
    await tabTo(button('Cancel all'));
    await hasFocus(button('Go back'));
    await tabTo(button('Cancel 1 job'));
    await shows(page.locator('tbody'), 'Cancelled');
    await hasFocus(heading('Jobs'));

    await page.setViewportSize(PHONE);
    await link('Workers').waitFor({ state: 'hidden' });
    await button('Menu').click();
    await link('Workers').click();
    await hasFocus(heading('Workers'));
    await link('Workers').waitFor({ state: 'hidden' });

    const isDark = () =>
      page.evaluate(() => getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] < 128);
    await button('Menu').click();
    expect(await isDark()).toBe(true);
    await field('Theme').selectOption('light');
    await field('Language').selectOption('de');
    await heading('Worker').waitFor();
    await page.reload();
    await heading('Worker').waitFor();
    expect([await isDark(), await page.locator('html').getAttribute('lang')]).toEqual([
      false,
      'de',
    ]);
    await page.goto('/');
    await heading('Übersicht').waitFor();
    await expectUsable(page);
  });

  test('an outage keeps the last data and says so, a hidden tab asks nothing, and a wrong clock does no harm', async () => {
    const { page, jobs, expectFailed } = await createDashboard();
    await page.clock.install({ time: Date.now() + 86_400_000 });
    await jobs.add('first:job');
    await page.goto('/jobs');
    const list = page.locator('tbody');
    await shows(list, /first:job.*(now|seconds? ago)$/);

    expectFailed(/ERR_INTERNET_DISCONNECTED/);
    await page.context().setOffline(true);
    await shows(
      page.getByRole('alert'),
      'The server cannot be reached. What you see is from before',
    );
    await shows(list, 'first:job');
    await jobs.add('second:job');
    await page.context().setOffline(false);
    await shows(list, 'second:job');
    await page.getByRole('alert').waitFor({ state: 'detached' });

    await page.evaluate(() => {
      Object.defineProperty(document, 'visibilityState', { value: 'hidden', configurable: true });
      const original = window.fetch;
      window.asked = 0;
      window.fetch = (...given) => (window.asked++, original(...given));
    });
    await page.clock.runFor(60_000);
    expect(await page.evaluate(() => window.asked)).toBe(0);
    await jobs.add('third:job');
    await page.evaluate(() => {
      delete document.visibilityState;
      document.dispatchEvent(new Event('visibilitychange', { bubbles: true }));
    });
    await shows(list, 'third:job');
  });

  test('a page keeps what it shows while a request is in flight or fails', async () => {
    const { page, expectFailed } = await createDashboard();
    expectFailed(/404|500/);
    const main = page.locator('main');
    await page.goto('/jobs/999');
    await shows(main, 'There is no such job');
    // The next poll is never answered.
    await new Promise((resolve) => page.route('**/api/v1/jobs/999', resolve));
    await page.evaluate(() => new Promise(requestAnimationFrame));
    expect(await main.innerText()).toContain('There is no such job');

    await page.goto('/');
    const otherRange = page.locator('a[href*="range=day"]');
    await otherRange.waitFor();
    await page.getByText('Loading…').waitFor({ state: 'detached' });
    await page.route('**/api/v1/overview?range=day', (route) => route.fulfill({ status: 500 }));
    await otherRange.click();
    await shows(page.getByRole('alert'), 'This could not be brought up to date');
  });
});
