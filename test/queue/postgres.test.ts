// Delivery through PostgreSQL asks no more rights of its role than the ledger does.
import { randomBytes } from 'node:crypto';
import { QueuedJob } from '../../src/index.js';
import { Delivery } from '../../src/queue/delivery.js';
import { preparePostgresDelivery } from '../../src/queue/postgres-tables.js';
import { query } from '../harness/servers.js';
import { afterTest } from '../support/cleanup.js';
import { createCluster, numbered } from '../support/cluster.js';
import { connect, createEmptyDatabaseUrl, openDatabase } from '../support/database.js';

const job = new QueuedJob('job');

/** A role that may do nothing in a new database but connect to it. */
async function createRole() {
  const role = `role_${randomBytes(6).toString('hex')}`;
  await query(process.env.TEST_DATABASE_URL, `CREATE ROLE ${role} LOGIN PASSWORD 'secret'`);
  afterTest(() => query(process.env.TEST_DATABASE_URL, `DROP ROLE ${role}`));
  const adminUrl = await createEmptyDatabaseUrl();
  const admin = await connect(adminUrl);
  await admin.query(`
    REVOKE ALL ON DATABASE ${admin.database} FROM PUBLIC; REVOKE ALL ON SCHEMA public FROM PUBLIC;
    GRANT CONNECT ON DATABASE ${admin.database} TO ${role}`);
  const url = Object.assign(new URL(adminUrl), { username: role, password: 'secret' }).href;
  return { role, admin, adminUrl, url };
}

async function expectJobsToRun(url, env = {}) {
  const { jobs, worker, completed, db } = await createCluster('postgres', url);
  await jobs.addMany(job, numbered(20));
  await worker([[job, () => {}]], { env });
  await completed(job, 20);

  // So many messages at once would go through temporary tables.
  const delivery = await Delivery.open(db, undefined);
  afterTest(() => delivery.close());
  const message = ({ n }) => ({ channel: 'many', ids: [String(n)], priority: 0, ahead: false });
  await delivery.send(numbered(30).map(message));
  expect((await delivery.undelivered('many')).size).toBe(30);
}

test('a role that owns the schema and may create nothing else runs a worker', async () => {
  const { role, admin, url } = await createRole();
  await admin.query(`CREATE SCHEMA nightshift AUTHORIZATION ${role}`);
  await expectJobsToRun(url);
});

test('a role that may only read and write runs a worker once another has made the tables', async () => {
  const { role, admin, adminUrl, url } = await createRole();
  const connection = await (await openDatabase(adminUrl)).connection();
  await expect(preparePostgresDelivery(connection, { apply: false })).rejects.toThrow(
    'run "nightshift db:migrate"',
  );
  await preparePostgresDelivery(connection);
  await admin.query(`
    GRANT USAGE ON SCHEMA nightshift TO ${role};
    GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA nightshift TO ${role};
    GRANT USAGE ON ALL SEQUENCES IN SCHEMA nightshift TO ${role}`);
  await expectJobsToRun(url, { NIGHTSHIFT_MIGRATE: 'false' });
});
