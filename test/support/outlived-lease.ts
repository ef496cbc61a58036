// The case of a worker that stops answering and later comes back, for each way in which that happens.
import { startProxy } from '../harness/proxy.js';
import { afterTest } from './cleanup.js';
import { createProcessCluster } from './processes.js';

/** `fault` and `mend` get `{ worker, proxy }`. The worker is the leader too. */
export async function outliveLease(delivery, fault, mend) {
  const { jobs, url, startWorker, leads, recorded, openGate, effects, completed } =
    await createProcessCluster(delivery);
  const proxy = await startProxy(url);
  afterTest(proxy.close);
  const worker = await startWorker([], { DATABASE_URL: proxy.url });
  await leads(worker);
  const { id } = await jobs.add('effect', { gate: 'a' });
  await recorded({ event: 'start', pid: worker.pid });
  const other = await startWorker();

  fault({ worker, proxy });
  await jobs.add('second');
  await leads(other);
  await recorded({ event: 'start', id, pid: other.pid }, 70_000);
  await completed('second', 1);
  mend({ worker, proxy });
  // A handler that returned first would have no need of its signal.
  await recorded({ event: 'abort', pid: worker.pid });
  openGate('a');

  expect(await jobs.wait(id)).toMatchObject({ state: 'completed', attempt: 1, result: other.pid });
  await recorded({ event: 'refused', pid: worker.pid });
  expect(await effects()).toEqual([{ job: id, pid: other.pid }]);

  other.kill('SIGTERM');
  await other.ended;
  expect((await jobs.wait((await jobs.add('effect')).id)).result).toBe(worker.pid);
}
