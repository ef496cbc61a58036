// The faults of a chaos run. Each starts at its time, beside whichever others are still going on.
import { setTimeout } from 'node:timers/promises';
import { takeAllConnections } from '../harness/connections.js';
import { until } from '../harness/programs.js';

const ON_POSTGRES = {
  kill: 3,
  killLeader: 1,
  terminate: 2,
  freeze: 2,
  cut: 1,
  failover: 1,
  restartPostgres: 1,
  crashPostgres: 1,
  fillConnections: 1,
  poison: 1,
};
const ON_REDIS = { ...ON_POSTGRES, flushRedis: 1, restartRedis: 1, fillRedis: 1 };

/** Gives how many faults of each kind were made. With `long`, some outlast the heartbeat, or a minute. */
export async function injectFaults({
  count,
  everyMs,
  long,
  random,
  fleet,
  postgres,
  databaseUrl,
  redis,
  addPoison,
  findLeader,
}) {
  const busy = new Set();
  const made = {};

  /** Waits until no other fault has the target, and until it is up, so that every fault counted is real. */
  async function exclusively(find, fault) {
    const target = await until(async () => {
      const found = await find();
      return found && !busy.has(found) && busy.add(found) && found;
    });
    await Promise.resolve(fault(target)).finally(() => busy.delete(target));
  }
  const onMember = (roles, pick, fault) => {
    const candidates = () =>
      fleet.members.filter((it) => roles.includes(it.role) && it.started && !busy.has(it));
    return exclusively(() => candidates()[pick % candidates().length], fault);
  };
  const end =
    (signal) =>
    ({ child }) => (child.kill(signal), child.ended);
  const during = async (ms, begin, finish) => {
    await begin();
    await setTimeout(ms);
    await finish();
  };

  const FAULTS = {
    kill: ({ pick }) => onMember(['worker'], pick, end('SIGKILL')),
    killLeader: () => exclusively(findLeader, end('SIGKILL')),
    terminate: ({ pick }) => onMember(['worker', 'scheduler'], pick, end('SIGTERM')),
    freeze: ({ pick, ms }) =>
      onMember(['worker', 'scheduler'], pick, ({ child }) =>
        during(
          ms(40_000),
          () => child.kill('SIGSTOP'),
          () => child.kill('SIGCONT'),
        ),
      ),
    cut: ({ pick, ms }) =>
      onMember(['worker'], pick, ({ proxy }) => during(ms(40_000), proxy.silence, proxy.restore)),
    failover: ({ pick }) => onMember(['worker'], pick, ({ proxy }) => proxy.forget()),
    restartPostgres: () =>
      exclusively(
        () => postgres,
        () => postgres.restart(),
      ),
    crashPostgres: () =>
      exclusively(
        () => postgres,
        () => postgres.restart({ crash: true }),
      ),
    fillConnections: ({ ms }) =>
      exclusively(
        () => postgres,
        async () => {
          const release = await takeAllConnections(databaseUrl);
          await setTimeout(ms(20_000)).finally(release);
        },
      ),
    poison: addPoison,
    flushRedis: () =>
      exclusively(
        () => redis,
        () => redis.call('FLUSHALL'),
      ),
    restartRedis: ({ ms }) =>
      exclusively(
        () => redis,
        () => during(ms(60_000), redis.stop, redis.start),
      ),
    fillRedis: ({ ms }) =>
      exclusively(
        () => redis,
        () =>
          during(
            ms(10_000),
            ...['1', '0'].map((bytes) => () => redis.call('CONFIG', 'SET', 'maxmemory', bytes)),
          ),
      ),
  };

  const deal = random.dealer(redis ? ON_REDIS : ON_POSTGRES);
  const running = [];
  for (let index = 0; index < count; index++) {
    const kind = deal();
    const [pick, short, lasts] = [
      random.between(0, 11),
      random.between(500, 5000),
      long && random.chance(0.2),
    ];
    const fault = FAULTS[kind]({ pick, ms: (longMs) => (lasts ? longMs : short) }).then(
      () => (made[kind] = (made[kind] ?? 0) + 1),
    );
    fault.catch(() => {});
    running.push(fault);
    await setTimeout(random.between(everyMs / 2, everyMs * 1.5));
  }
  await Promise.all(running);
  return made;
}
