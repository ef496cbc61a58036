// `npm run chaos`: real processes under a seeded mix of faults, and then the invariants. Exits with 1 if one is broken.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { createClient } from 'nightshift/client';
import { LOCK } from '../../build/db/locks.js';
import { finish, pathOf, startNightshift, until } from '../harness/programs.js';
import { query, startPostgres, startRedis } from '../harness/servers.js';
import { jobs } from './app.js';
import { readEvidence, SETUP } from './evidence.js';
import { injectFaults } from './faults.js';
import { startFleet } from './fleet.js';
import { INVARIANTS } from './invariants.js';
import { createProducer } from './producer.js';
import { createRandom } from './random.js';
import { buildWithout } from './sabotage.js';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values: flags } = parseArgs({
  options: {
    seed: text('1'),
    jobs: text('3000'),
    faults: text('17'),
    delivery: text('redis'),
    every: text('2000'),
    long: { type: 'boolean' },
    without: { type: 'string' },
  },
});
if (!['redis', 'postgres'].includes(flags.delivery))
  throw new Error('--delivery takes redis or postgres');
/** Once the faults are over, jobs that make no progress for this long are stuck. */
const STUCK_MS = 60_000;

const startedAt = Date.now();
const folder = mkdtempSync(pathOf('.cache/chaos-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
const program = flags.without ? buildWithout(flags.without, folder) : pathOf('dist/cli/main.js');
const recordFile = join(folder, 'record');
writeFileSync(recordFile, '');

const redis = flags.delivery === 'redis' ? await startRedis() : undefined;
const postgres = await startPostgres();
const databaseUrl = await postgres.freshDatabase();
const client = await createClient({ databaseUrl });
const env = {
  NIGHTSHIFT_HOME: postgres.home,
  CHAOS_RECORD: recordFile,
  ...(redis && { REDIS_URL: redis.url }),
};
const nightshift = (...args) =>
  finish(startNightshift(args, { ...env, DATABASE_URL: databaseUrl }));
await query(databaseUrl, SETUP);
await nightshift('config:set', 'maintenance_window', String((new Date().getUTCHours() + 12) % 24));

const fleet = await startFleet({ program, databaseUrl, env });
const producer = createProducer(client, databaseUrl, createRandom(`${flags.seed} jobs`));
await until(() => fleet.members.every((member) => member.started), { timeoutMs: 60_000 }).catch(
  () => {
    throw new Error(
      `the processes did not start:\n${fleet.members.map(({ child }) => child.output).join('\n')}`,
    );
  },
);

const [count, everyMs] = [Number(flags.faults), Number(flags.every)];
const random = createRandom(`${flags.seed} faults`);
const [faults] = await Promise.all([
  injectFaults({
    count,
    everyMs,
    long: flags.long,
    random,
    fleet,
    postgres,
    databaseUrl,
    redis,
    addPoison: producer.addPoison,
    findLeader,
  }),
  producer.produce(Number(flags.jobs), count * everyMs),
]);
const calmAt = Date.now();
await nightshift('config:set', 'maintenance_window', 'off');
await settle();
await fleet.stop();

const evidence = {
  ...(await readEvidence(databaseUrl, recordFile)),
  acknowledged: producer.acknowledged,
  crashes: fleet.crashes,
  calmAt,
  windowOpenedAt: calmAt,
};
await client.close();
await Promise.all([postgres.stop(), redis?.stop()]);
process.exit(report(evidence) ? 0 : 1);

async function findLeader() {
  const leaders = await query(
    databaseUrl,
    `SELECT name FROM nightshift.processes JOIN pg_stat_activity ON application_name = session_name JOIN pg_locks USING (pid)
     WHERE locktype = 'advisory' AND classid = $1 AND granted`,
    [LOCK.leader],
  ).catch(() => []);
  return fleet.members.find(
    ({ child, started }) => started && leaders[0]?.name.endsWith(`:${child.pid}`),
  );
}

/** Waits until every job has ended and each schedule has run again, or until nothing moves any more. */
async function settle() {
  let [fewest, movedAt] = [Infinity, Date.now()];
  const look = `SELECT count(*) FILTER (WHERE finished_at IS NULL AND schedule_id IS NULL)::int AS unfinished,
    least(count(*) FILTER (WHERE type = $2 AND again), count(*) FILTER (WHERE type = $3 AND again),
      (SELECT min(runs) FROM (SELECT count(*) FILTER (WHERE started_at > $1) AS runs FROM nightshift.jobs WHERE type = $4 GROUP BY args) own))::int AS ticks
    FROM (SELECT *, state = 'completed' AND started_at > $1 AS again FROM nightshift.jobs) jobs`;
  await until(
    async () => {
      const [{ unfinished, ticks }] = await query(databaseUrl, look, [
        new Date(calmAt),
        jobs.tick.type,
        jobs.cron.type,
        jobs.ownRule.type,
      ]);
      if (unfinished < fewest) [fewest, movedAt] = [unfinished, Date.now()];
      return (unfinished === 0 && ticks >= 2) || Date.now() - movedAt > STUCK_MS;
    },
    { everyMs: 1000, timeoutMs: 3_600_000 },
  );
}

function report(found) {
  const tally = (counts) =>
    Object.entries(counts)
      .sort()
      .map(([name, n]) => `${n} ${name}`)
      .join(', ');
  const outcomes = {};
  for (const { outcome } of found.claims) outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  console.log(
    `seed ${flags.seed}, delivery ${flags.delivery}${flags.without ? `, without ${flags.without}` : ''}: ${found.acknowledged.length} jobs acknowledged in ${Math.round((Date.now() - startedAt) / 1000)} s`,
  );
  console.log(`${Object.values(faults).reduce((sum, n) => sum + n, 0)} faults: ${tally(faults)}`);
  console.log(`runs: ${tally(outcomes)}`);
  const results = Object.entries(INVARIANTS).map(([name, check]) => [name, check(found)]);
  for (const [name, violations] of results) {
    console.log(
      violations.length === 0 ? `held: ${name}` : `BROKEN, ${violations.length} times: ${name}`,
    );
    for (const violation of violations.slice(0, 3)) console.log(`  ${violation}`);
  }
  return results.every(([, violations]) => violations.length === 0);
}
