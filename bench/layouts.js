// `npm run bench layouts`: how the layout of the job tables bears a plain drain, and a snapshot that
// another session holds. It runs the bare statements on one connection, so it measures the database alone.
import pg from 'pg';
import { seconds } from './figures.js';
import { heapOnlyClaims, oneTable, twoTables } from './layouts/candidates.js';
import { compare, withServers } from './throughput/comparison.js';

const UNDER_SNAPSHOT = 200_000;
const READS = 2000;
const SESSION = `SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
  SET plan_cache_mode = force_generic_plan; SET synchronous_commit = off`;

async function connect(url) {
  const client = new pg.Client(url);
  await client.connect();
  return client;
}

/** With `remembers`, each index scan starts behind the last job that has ended. */
function queueOn(client, layout, remembers) {
  const run = async (name, text, ...values) => (await client.query({ name, text, values })).rows;
  let [added, ended] = [0, 0];
  return {
    add: (jobs) =>
      run(
        'add',
        `INSERT INTO jobs (id, args, twin_key)
         SELECT n, jsonb_build_object('n', n), md5(n::text)::uuid FROM generate_series($1::bigint, $2) n`,
        added + 1,
        (added += jobs),
      ),
    async drain(batch) {
      while (ended < added) {
        const position = remembers ? ended : 0;
        await run(
          'count',
          `SELECT state, count(*) FROM jobs WHERE ${layout.inFlight} AND id > $1 GROUP BY 1`,
          position,
        );
        const released = await run(
          'release',
          `UPDATE jobs SET state = 'queued', channel = 'default', queued_at = now() WHERE id = ANY (ARRAY(
             SELECT id FROM jobs WHERE type = 'mail' AND priority = 0 AND lane = '' AND ${layout.due} AND id > $1
             ORDER BY type, priority DESC, lane, id LIMIT $2 FOR UPDATE SKIP LOCKED)) RETURNING id`,
          position,
          batch,
        );
        const ids = released.map((job) => job.id);
        await run(
          'claim',
          `UPDATE jobs SET state = 'running', token = token + 1, attempt = attempt + 1, worker = 'host:1234', started_at = now()
           WHERE id = ANY ($1)`,
          ids,
        );
        await run('end', layout.end, ids);
        ended += ids.length;
      }
    },
    read: (id) => client.query(layout.read, [id]),
  };
}

async function measure(postgres, layout, remembers = false) {
  const url = await postgres.freshDatabase();
  const [client, holder] = [await connect(url), await connect(url)];
  await client.query(`${layout.tables}; ${SESSION}`);
  const queue = queueOn(client, layout, remembers);
  const rate = async (jobs, batch) => {
    await queue.add(jobs);
    return jobs / (await seconds(() => queue.drain(batch)));
  };
  const walBytes = async () =>
    Number((await client.query(`SELECT pg_current_wal_insert_lsn() - '0/0' AS at`)).rows[0].at);

  const before = await walBytes();
  const drain = await rate(50_000, 50);
  const wal = ((await walBytes()) - before) / 50_000;
  const oneByOne = await rate(1000, 1);
  const reading = await seconds(async () => {
    for (let id = 1; id <= READS; id++) await queue.read(id);
  });
  await holder.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  await rate(UNDER_SNAPSHOT, 10_000);
  const [heldDrain, heldOneByOne] = [await rate(1500, 50), await rate(30, 1)];
  await Promise.all([client.end(), holder.end()]);
  return {
    drain,
    'WAL bytes a job': wal,
    'one by one': oneByOne,
    'reads by id': READS / reading,
    'held: drain': heldDrain,
    'held: one by one': heldOneByOne,
  };
}

await withServers(({ postgres }) =>
  compare('layouts, jobs a second', {
    'one table': () => measure(postgres, oneTable),
    'one table, remembered position': () => measure(postgres, oneTable, true),
    'two tables': () => measure(postgres, twoTables),
    'two tables, heap-only claims': () => measure(postgres, heapOnlyClaims()),
    'the same, full pages': () => measure(postgres, heapOnlyClaims({ fillfactor: 100 })),
    'the same, remembered position': () => measure(postgres, heapOnlyClaims(), true),
    'the same, daily partitions': () =>
      measure(postgres, heapOnlyClaims({ partitioned: true }), true),
  }),
);
