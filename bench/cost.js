// `npm run bench cost`: the processor time and the bytes that one job costs, from its add to its end.
import { LOCK } from '../build/db/locks.js';
import { startNightshift, until } from '../test/harness/programs.js';
import { query } from '../test/harness/servers.js';
import { median, printTable } from './figures.js';
import { processorSeconds } from './processor.js';
import { flags, using, withServers } from './throughput/comparison.js';
import { openNightshift } from './throughput/nightshift.js';
import { CONCURRENCY, numbered } from './throughput/workloads.js';

const flood = (more) => (queue, _, jobs) => queue.addMany(numbered(jobs, () => more));

async function oneByOne(queue, worker, jobs) {
  for (const args of numbered(jobs)) {
    await queue.add(args);
    await worker.until(() => worker.handled > args.n);
  }
}

const LOADS = [
  { name: 'a flood of no-ops', jobs: 100_000, add: flood({}) },
  { name: 'jobs that wait 50 ms', jobs: 15_000, add: flood({ waitMs: 50 }) },
  { name: 'one job at a time', jobs: 300, add: oneByOne },
];

const WAL = `SELECT pg_current_wal_insert_lsn() - '0/0' AS wal`;
const SIZE = `SELECT pg_total_relation_size('nightshift.live_jobs') + pg_total_relation_size('nightshift.ended_jobs') AS size`;
const LEADER = `SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND classid = ${LOCK.leader} AND granted`;

async function measure(postgres, queue, { jobs, add }) {
  const read = async (text) => Number(Object.values((await query(queue.databaseUrl, text))[0])[0]);
  const scheduler = startNightshift(['scheduler'], queue.env);
  await until(async () => (await query(queue.databaseUrl, LEADER)).length > 0);
  const leader = await read(LEADER);
  const worker = await queue.worker(CONCURRENCY);
  const microseconds = (pid) => processorSeconds(pid) * 1e6;
  const counters = async () => ({
    'PostgreSQL, µs': microseconds(await postgres.pid()),
    "of that the leader's session": microseconds(leader),
    'scheduler, µs': microseconds(scheduler.pid),
    'worker, µs': microseconds(worker.pid),
    'WAL, bytes': await read(WAL),
    'table and indexes, bytes': await read(SIZE),
  });
  const before = await counters();
  await add(queue, worker, jobs);
  await worker.until(async () => worker.handled === jobs && !(await queue.isRecording()));
  const after = await counters();
  scheduler.kill('SIGTERM');
  await Promise.all([worker.stop(), scheduler.ended]);
  await query(queue.databaseUrl, 'VACUUM FULL nightshift.live_jobs, nightshift.ended_jobs');
  const spent = Object.keys(after).map((name) => [name, (after[name] - before[name]) / jobs]);
  const packed = ((await read(SIZE)) - before['table and indexes, bytes']) / jobs;
  return { ...Object.fromEntries(spent), 'the same, packed': packed };
}

await withServers(async (servers) => {
  const results = LOADS.map(() => []);
  for (let run = 0; run < Number(flags.runs); run++) {
    for (const [index, load] of LOADS.entries())
      results[index].push(
        await using(openNightshift(servers), (queue) => measure(servers.postgres, queue, load)),
      );
  }
  printTable(
    ['for each job', ...LOADS.map(({ name }) => name)],
    Object.keys(results[0][0]).map((figure) => [
      figure,
      ...results.map((runs) =>
        Math.round(median(runs.map((it) => it[figure]))).toLocaleString('en-US'),
      ),
    ]),
  );
});
