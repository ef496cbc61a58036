// `npm run bench:backlog`: what a million waiting jobs cost a new job and an idle cluster, beside
// an empty ledger in the same run. It reads processor time from /proc, and so needs Linux.
import { setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { until } from '../test/harness/programs.js';
import { query, startPostgres, startRedis } from '../test/harness/servers.js';
import { describeMachine, median, printTable, spread } from './figures.js';
import { processorSeconds } from './processor.js';
import { jobs } from './recovery/app.js';
import { createCluster, kill, startedAt } from './recovery/cluster.js';

const { values } = parseArgs({
  options: { jobs: { type: 'string', default: '1000000' }, only: { type: 'string', default: '' } },
});
const count = Number(values.jobs);
const [BATCH, PROBES, SETTLE_MS, IDLE_MS] = [50_000, 20, 30_000, 20_000];

/** `argsOf` gives the nth job's arguments. Where a limit admits some jobs, those run and never end. */
const BACKLOGS = {
  none: {},
  'due next year': {
    job: jobs.plain,
    argsOf: (n) => ({ n }),
    runAt: new Date(Date.now() + 365 * 86_400_000),
  },
  'outside their window': { job: jobs.nightly, argsOf: (n) => ({ n }) },
  'behind a no-parallel run': {
    job: jobs.serial,
    argsOf: (n) => ({ n, forever: true }),
    admitted: 1,
  },
  'behind limits on 5 keys': {
    job: jobs.keyed,
    argsOf: (n) => ({ n, uid: n % 5, forever: true }),
    admitted: 5,
  },
  'behind rate limits on 10,000 keys': {
    job: jobs.rated,
    argsOf: (n) => ({ n, uid: n % 10_000 }),
    admitted: 10_000,
  },
};

async function fill(client, { job, argsOf, runAt }) {
  for (let from = 0; job && from < count; from += BATCH) {
    const argsList = Array.from({ length: Math.min(BATCH, count - from) }, (_, n) =>
      argsOf(from + n),
    );
    if (runAt)
      await Promise.all(
        argsList.map((args) => client.scheduleAfter(job, args, runAt, { merge: false })),
      );
    else await client.addMany(job, argsList, { merge: false });
  }
}

/** Two workers on each delivery in turn, over the same backlog. */
async function measure(backlog, postgres, redis) {
  const cluster = await createCluster(postgres);
  const { client, databaseUrl } = cluster;
  await cluster.command(
    'config:set',
    'maintenance_window',
    String((new Date().getUTCHours() + 12) % 24),
  );
  await fill(client, backlog);
  const results = [];
  for (const env of [{ REDIS_URL: redis.url }, {}]) {
    const workers = await Promise.all([cluster.worker(env), cluster.worker(env)]);
    await until(
      async () => {
        const { running, completed, queued } = await client.counts({
          type: backlog.job ?? jobs.plain,
        });
        return queued === 0 && running + completed >= (backlog.admitted ?? 0);
      },
      { everyMs: 1000 },
    );

    const output = {
      get output() {
        return workers.map((worker) => worker.output).join('');
      },
    };
    const latencies = [];
    for (let probe = 0; probe < PROBES; probe++) {
      await setTimeout(100);
      const addedAt = Date.now();
      latencies.push((await startedAt(output, (await client.add(jobs.probe)).id)) - addedAt);
    }

    // Idle means after the server has digested the inserts, which it would do within a minute anyway.
    await query(databaseUrl, 'VACUUM ANALYZE nightshift.live_jobs');
    await query(databaseUrl, 'CHECKPOINT');
    // A Node process that has just gone quiet works in bursts for a while longer.
    await setTimeout(SETTLE_MS);
    const pids = [...workers.map((worker) => worker.pid), await postgres.pid(), redis.pid()];
    const used = () => pids.map(processorSeconds).reduce((sum, seconds) => sum + seconds);
    const before = used();
    await setTimeout(IDLE_MS);
    results.push({ latencies, idlePercent: ((used() - before) / IDLE_MS) * 100_000 });
    await kill(workers);
  }
  await cluster.stop();
  return results;
}

const [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
const rows = [];
let empty;
try {
  for (const [name, backlog] of Object.entries(BACKLOGS).filter(
    ([it]) => it === 'none' || it.includes(values.only),
  )) {
    console.error(name);
    const results = await measure(backlog, postgres, redis);
    empty ??= results;
    results.forEach(({ latencies, idlePercent }, index) => {
      const ratio = median(latencies) / median(empty[index].latencies);
      rows.push([
        name,
        ['Redis', 'PostgreSQL'][index],
        spread(latencies),
        ratio.toFixed(1),
        idlePercent.toFixed(1),
      ]);
    });
  }
} finally {
  await Promise.all([postgres.stop(), redis.stop()]);
}
console.log(
  `${count} waiting jobs and two workers; the median of ${PROBES} new jobs, with the range.\n${describeMachine(postgres, redis)}`,
);
printTable(['backlog', 'delivery', 'ms from add to start', '× none', 'idle, % of a core'], rows);
