// Runs the examples that have a worker in their own process, as their opening comments say to.
import { packagePath } from '../../src/core/package.js';
import { QueuedJob } from '../../src/index.js';
import { spawnNode } from '../support/cli.js';
import { createCluster } from '../support/cluster.js';

const run = (env, ...args) => spawnNode(args, { env, cwd: packagePath('.') }).ended;

test("the README's example runs a job for each add but the duplicate, and ends by itself", async () => {
  const { env } = await createCluster();
  expect(await run(env, 'examples/in-app.js', 'ada@example.org')).toMatchObject({
    status: 0,
    stdout: 'Welcome, ada@example.org\n'.repeat(3),
  });
});

test('the billing example charges, hears of a failure, and upgrades an old invoice', async () => {
  const { env, db, jobs } = await createCluster();
  await jobs.add(new QueuedJob('invoice'), { order: 1, euros: 0.99 });
  const secret = { NIGHTSHIFT_SECRET: 'a secret' };
  const { status, stdout, stderr } = await run(
    { ...env, ...secret },
    '--import',
    'tsx',
    'examples/billing/run.ts',
  );
  expect({ status, stdout }).toEqual({
    status: 0,
    stdout: 'Paid, with the receipt R-17\nOrder 18 is unpaid: the card was declined\n',
  });
  expect(stderr).toMatch(/"requestId":"request-1".*billing:charge\/on-failed\/billing ran/);
  expect((await db.query('SELECT * FROM invoices ORDER BY 1')).rows).toEqual([
    { order: 1, cents: 99 },
    { order: 17, cents: 1250 },
  ]);
});
