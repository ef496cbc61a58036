// No one request and no one command needs more than a small heap, however large the jobs are.
import { createCli } from '../support/cli.js';
import { numbered } from '../support/cluster.js';
import { createSite } from '../support/web.js';

const SMALL_HEAP = { NODE_OPTIONS: '--max-old-space-size=160' };
const JOBS = 250;

async function serveWith(heap) {
  const site = await createSite();
  const cli = await createCli({ ...site.env, ...heap });
  const { url } = await cli.start('serve', '--port', '0').logged(/web server started/);
  const call = async (path, body) => {
    const response = await fetch(`${url}/api/v1${path}`, {
      method: body ? 'POST' : 'GET',
      body,
      headers: {
        authorization: `Bearer ${site.token}`,
        ...(body && { 'content-type': 'application/json' }),
      },
    });
    return { status: response.status, ...(await response.json()) };
  };
  return { ...site, cli, call };
}

test('[slow] jobs of 900 KB are listed by the server and by jobs:list', async () => {
  const { jobs, cli, call } = await serveWith(SMALL_HEAP);
  await jobs.addMany('large', numbered(JOBS, { text: 'a b'.repeat(300_000) }));

  const summaries = await call('/jobs/summaries?limit=1000');
  expect(summaries.jobs).toHaveLength(JOBS);
  expect(summaries.jobs[0].argsPreview).toMatch(/^\{"n":249,"text":"a ba b.{150,200}…$/);
  const page = await call('/jobs?limit=1000');
  expect([page.jobs.length, page.next]).toEqual([10, page.jobs[9].id]);

  const table = await cli.run('jobs:list', '--limit', '1000');
  expect([table.status, table.stdout.trim().split('\n').length]).toEqual([0, JOBS + 1]);
  const listed = await cli.json('jobs:list', '--limit', '1000');
  expect(listed.map((it) => it.args.n).reverse()).toEqual(numbered(JOBS).map(({ n }) => n));
});

test('[slow] a batch of 28 MiB of tiny values is refused, and the largest that is allowed is added', async () => {
  const { call } = await serveWith({ NODE_OPTIONS: '--max-old-space-size=512' });
  const batch = (list) => call('/jobs/batch', `{"type":"job","merge":false,"argsList":[${list}]}`);
  const repeated = (text, times) => `${text},`.repeat(times - 1) + text;
  for (const list of [
    repeated('{}', 9_700_000),
    repeated('1', 14_000_000),
    `{"a":[${repeated('[]', 9_000_000)}]}`,
  ])
    expect(await batch(list)).toMatchObject({
      status: 400,
      error: { message: expect.stringContaining('several requests') },
    });
  const full = `{"a":[${repeated('{}', 7)}],"b":"${'x'.repeat(200)}"}`;
  expect((await batch(repeated(full, 100_000))).jobs).toHaveLength(100_000);
});
