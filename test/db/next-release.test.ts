// A build goes on working on the next release's database, until a migration shuts it out.
import { createClient } from '../../src/client/create-client.js';
import { MIGRATIONS } from '../../src/db/generated/migrations.js';
import { migrate } from '../../src/db/migrate.js';
import { QueuedJob, TimedJob } from '../../src/definitions/job.js';
import { afterTest } from '../support/cleanup.js';
import { createCluster, numbered } from '../support/cluster.js';
import { connect, createDatabaseUrl } from '../support/database.js';
import { migration } from '../support/migrations.js';

const named = (ahead, name) => `${String(MIGRATIONS.length + ahead).padStart(4, '0')}_${name}`;

/** Adds a column to every table, one table at a time, as well as a table and an index. */
async function releaseThatAdds(sql) {
  const { rows } = await sql.query(
    `SELECT tablename FROM pg_tables WHERE schemaname = 'nightshift'`,
  );
  const scripts = [
    ...rows.map(
      ({ tablename }) =>
        `ALTER TABLE nightshift.${tablename} ADD COLUMN later text NOT NULL DEFAULT 'x'`,
    ),
    'CREATE TABLE nightshift.later (id bigint); CREATE INDEX ON nightshift.live_jobs (later)',
  ];
  return scripts.map((script, index) => migration(named(index + 1, 'adds'), script));
}

test('workers and clients run jobs on it, whether they were started before the migration or after', async () => {
  const { url, jobs, worker, completed, inState } = await createCluster();
  const mail = new QueuedJob('mail', {
    backoff: 0,
    attempts: 2,
    concurrency: { limit: 3 },
    rateLimit: { limit: 1000, per: 1 },
  });
  const tick = new TimedJob('tick', { interval: '50ms' });
  const handlers = [
    [
      mail,
      async ({ args, attempt, transaction }) => {
        if (args.n === 0 && attempt === 1) throw new Error('once');
        if (args.doomed) throw new Error('always');
        if (args.n === 1) await transaction((tx) => tx.query('SELECT 1'));
      },
    ],
    [tick, () => {}],
  ];
  let sent = 0;
  async function exercise(client, round) {
    await client.addMany(mail, numbered(20, { round }));
    await completed('mail', (sent += 20));
    await completed('tick', (await client.counts({ type: 'tick' })).completed + 2);
    const { id } = await client.add(mail, { round, doomed: true });
    await inState(id, 'failed');
    expect(await client.retry(id)).toBe(true);
    await inState(id, 'failed');
    const later = await client.scheduleAfter(mail, { round }, new Date('2999-01-01'));
    expect(await client.cancel(later.id)).toBe(true);
  }

  const sql = await connect(url);
  const next = await releaseThatAdds(sql);
  const before = await worker(handlers);
  await exercise(jobs, 'before');
  expect(await migrate(sql, { migrations: [...MIGRATIONS, ...next] })).toHaveLength(next.length);
  await exercise(jobs, 'across');

  await before.stop(5000);
  await worker(handlers);
  const client = await createClient({ databaseUrl: url });
  afterTest(() => client.close());
  await exercise(client, 'after');
});

test('the release after that can shut this build out, which then says so by name', async () => {
  const databaseUrl = await createDatabaseUrl();
  const sql = await connect(databaseUrl);
  const lenient = migration(named(1, 'adds'), `-- oldest-build: ${MIGRATIONS.at(-1).name}\nSELECT`);
  const strict = migration(
    named(2, 'drops'),
    `-- oldest-build: ${lenient.name}\nDROP TABLE nightshift.holds`,
  );
  await migrate(sql, { migrations: [...MIGRATIONS, lenient] });
  await (await createClient({ databaseUrl })).close();

  await migrate(sql, { migrations: [...MIGRATIONS, lenient, strict] });
  expect(await migrate(sql, { migrations: [...MIGRATIONS, lenient] })).toEqual([]);
  await expect(createClient({ databaseUrl })).rejects.toThrow(
    `builds that have migration ${lenient.name}, and the last that this one has is ${MIGRATIONS.at(-1).name}; upgrade Nightshift`,
  );
});
