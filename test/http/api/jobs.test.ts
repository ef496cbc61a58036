import { PermanentError, QueuedJob } from '../../../src/index.js';
import { inMs, numbered } from '../../support/cluster.js';
import { createSite } from '../../support/web.js';

const mail = new QueuedJob('mail', { queue: 'out' });
const scan = new QueuedJob('scan');
const BULK = '/api/v1/jobs/bulk';
const fail = ({ args }) => Promise.reject(new PermanentError(args.error));

test('jobs are filtered by state, type, queue and argument', async () => {
  const { jobs, get, worker } = await createSite();
  await (await worker([mail, scan].map((job) => [job, () => {}]))).stop();
  const [a, b] = await jobs.addMany(mail, [
    { uid: 'alice', user: { id: 7 } },
    { uid: ' a=b ', on: true },
  ]);
  const c = await jobs.add(scan, { uid: 'alice' });
  await jobs.cancel(b.id);
  const cases = {
    '': [c, b, a],
    'order=oldest': [a, b, c],
    'state=cancelled': [b],
    'state=waiting&type=mail': [a],
    'queue=out': [b, a],
    'queue=none': [],
    'argument=uid=alice': [c, a],
    'argument=uid = alice&queue=default': [c],
    'argument=user.id=7': [a],
    'argument=on=true': [b],
    'argument=uid=" a=b "': [b],
    "argument=uid=' OR 1=1 --": [],
  };
  for (const [query, wanted] of Object.entries(cases)) {
    const { jobs: found } = await get(`/jobs?${query}`);
    expect([query, found.map((it) => it.id)]).toEqual([query, wanted.map((it) => it.id)]);
  }
  expect(await get('/jobs/counts?queue=out')).toMatchObject({
    waiting: 1,
    cancelled: 1,
    failed: 0,
  });
});

test('pages hold every match however far apart, and a summary looks only so far at a time', async () => {
  const { db, get } = await createSite();
  const ids = [1, 2, 3, 10_000, 10_001, 10_002, 150_000, 150_003, 150_004, 160_000];
  await db.query(
    `INSERT INTO nightshift.live_jobs (type, args, twin_key, run_at, due)
     SELECT CASE WHEN n = ANY ($1) THEN 'mail' ELSE 'scan' END, '{}', md5(n::text)::uuid, now(), true FROM generate_series(1, 160000) n`,
    [ids],
  );
  async function pagesOf(path) {
    const pages = [];
    for (let page = { next: '' }; page.next !== null;) {
      page = await get(`${path}&type=mail${page.next && `&after=${page.next}`}`);
      pages.push(page.jobs.map((it) => Number(it.id)));
    }
    return pages;
  }
  expect(await pagesOf('/jobs?order=oldest&limit=4')).toEqual([
    ids.slice(0, 4),
    ids.slice(4, 8),
    ids.slice(8),
  ]);
  expect((await pagesOf('/jobs?limit=2')).flat()).toEqual(ids.toReversed());
  expect(await pagesOf('/jobs/summaries?order=oldest')).toEqual([ids.slice(0, 7), ids.slice(7)]);
  expect(await pagesOf('/jobs/summaries?order=newest')).toEqual([
    ids.slice(4).reverse(),
    ids.slice(0, 4).reverse(),
  ]);
});

test('a summary stays small whatever the job holds', async () => {
  const { jobs, get } = await createSite();
  await jobs.add(mail, { text: 'x'.repeat(500_000) });
  const page = await get('/jobs/summaries');
  expect(page.jobs[0].argsPreview).toMatch(/^\{"text":"x+…$/);
  expect(JSON.stringify(page).length).toBeLessThan(1000);
});

test('a change to one job gives the job, or says why its state does not allow it', async () => {
  const { jobs, call } = await createSite();
  const path = `/api/v1/jobs/${(await jobs.add(mail)).id}`;
  expect(await call('POST', `${path}/retry`)).toMatchObject({
    status: 409,
    body: { error: { message: expect.stringMatching(/is waiting; only a job that is failed or/) } },
  });
  expect((await call('POST', `${path}/cancel`)).body.state).toBe('cancelled');
  expect((await call('DELETE', path)).body).toEqual({ removed: 1 });
  expect((await call('DELETE', path)).status).toBe(404);
});

test.each([
  ['cancel', {}, 3],
  ['run', {}, 3],
  ['retry', {}, 2],
  ['retry', { state: 'cancelled' }, 1],
  ['remove', {}, 3],
  ['remove', { state: 'failed' }, 2],
])(
  '%s of %j touches as many jobs as its dry run said, and none added since',
  async (action, more, count) => {
    const { jobs, call, worker } = await createSite();
    const { stop } = await worker([[mail, fail]]);
    for (const { id } of await jobs.addMany(mail, numbered(2, { error: 'no' })))
      await jobs.wait(id);
    await stop();
    await jobs.cancel((await jobs.addMany(mail, numbered(4)))[0].id);
    await jobs.add(scan);

    const filter = { type: 'mail', ...more };
    const { body: dry } = await call('POST', BULK, { action, filter, dryRun: true });
    expect(dry.jobs).toBe(count);
    expect(await jobs.counts()).toMatchObject({ waiting: 4, failed: 2, cancelled: 1 });
    const late = await jobs.scheduleAfter(mail, {}, inMs(3_600_000));
    expect((await call('POST', BULK, { action, filter, upTo: dry.upTo })).body.jobs).toBe(count);
    expect((await jobs.get(late.id)).waitingFor.reason).toBe('time');
  },
);

test('failures are grouped by type and kind of error, and a group can be retried alone', async () => {
  const { jobs, call, get, worker, waitingFor } = await createSite();
  const flaky = new QueuedJob('flaky', { backoff: '1h' });
  const { stop } = await worker([
    [mail, fail],
    [scan, fail],
    [flaky, () => Promise.reject(new Error('not yet'))],
  ]);
  await waitingFor((await jobs.add(flaky)).id, 'retry');
  const failed = [];
  for (const [job, error] of [
    [mail, 'no user 1'],
    [scan, 'no user 1'],
    [mail, 'full'],
    [mail, 'no user 22'],
  ])
    failed.push(await jobs.wait((await jobs.add(job, { error })).id));
  await stop();

  const { groups, total } = await get('/failures');
  expect(groups.map((it) => [it.type, it.error.message, it.failed, it.retrying])).toEqual([
    ['mail', 'no user 22', 2, 0],
    ['mail', 'full', 1, 0],
    ['scan', 'no user 1', 1, 0],
    ['flaky', 'not yet', 0, 1],
  ]);
  const [{ failure, jobId, firstSeenAt, lastSeenAt }] = groups;
  expect([total, jobId]).toEqual([4, failed[3].id]);
  expect(
    new Date(firstSeenAt) <= failed[1].startedAt && new Date(lastSeenAt) >= failed[3].startedAt,
  ).toBe(true);

  const filter = { type: 'mail', failure };
  expect((await call('POST', BULK, { action: 'retry', filter })).body.jobs).toBe(2);
  expect((await get('/failures')).groups[0]).toMatchObject({ failed: 0, retrying: 2 });
  await jobs.cancel(failed[0].id);
  await worker([[mail, () => {}]]);
  await jobs.wait(failed[3].id);
  expect(await get('/failures?limit=1')).toMatchObject({
    total: 3,
    groups: [{ error: { message: 'full' } }],
  });
});
