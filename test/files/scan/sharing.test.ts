import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { packagePath } from '../../../src/core/package.js';
import { writeSetting } from '../../../src/db/settings.js';
import { scanJob } from '../../../src/files/jobs.js';
import { scanInterval } from '../../../src/files/scan/interval.js';
import { scansOfPath } from '../../../src/files/scan/targets.js';
import { createCli } from '../../support/cli.js';
import { until } from '../../support/until.js';
import { createService } from '../service.js';

jest.setTimeout(240_000);

const APP = packagePath('test/fixtures/gated-storage-app.js');
const WHOLE = { folders: 200, files: 200, added: 400, updated: 0, removed: 0, errors: [] };

/** A scan that `count` processes are at, and that cannot end before `finish`. */
async function startScan(count) {
  const cli = await createCli({ NIGHTSHIFT_APPS: APP });
  const s = await createService({}, { env: cli.env });
  const record = join(cli.cwd, 'record');
  writeFileSync(record, '');
  await writeSetting(s.server.db, scanInterval, 'off');
  // Only the workers have the driver.
  s.server.storage.registerBackend({
    id: 'gated',
    options: { root: { description: '' } },
    open() {},
  });
  const mount = { mountPoint: '/alice/files/G', backend: 'gated', options: { root: record } };
  await s.server.mounts.add(mount, { verify: false });
  const workers = Array.from({ length: count }, () => cli.start('worker'));
  await Promise.all(workers.map((it) => it.logged(/^worker started/)));
  const { id } = await s.server.jobs.add(
    scanJob,
    (await scansOfPath(s.server, mount.mountPoint))[0],
  );
  const listings = () =>
    readFileSync(record, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((it) => it.split(' '));
  const job = () => s.server.jobs.get(id);
  await until(
    async () =>
      new Set(listings().map(([pid]) => pid)).size === count && (await job()).progress?.done > 250,
  );
  const [{ worker }] = await s.server.jobs.attempts(id);
  const leader = workers.find(({ pid }) => worker.endsWith(`:${pid}`));
  async function finish() {
    writeFileSync(`${record}.open`, '');
    return s.server.jobs.wait(id);
  }
  return { s, id, listings, leader, other: workers.find((it) => it !== leader), finish };
}

test('workers share a large scan, and list each folder once', async () => {
  const { s, listings, finish } = await startScan(2);
  expect((await finish()).result).toEqual(WHOLE);
  expect(listings()).toHaveLength(200);
  expect((await s.index()).G.size).toBe(200);
  expect(await s.unsoundRows()).toEqual([]);
});

test.each(['leader', 'other'])(
  'a scan goes on from where it was after kill -9 of its %s',
  async (who) => {
    const scan = await startScan(2);
    const done = Object.keys(await scan.s.index()).flatMap(
      (it) => /^G\/(\d+)\/file$/.exec(it)?.[1] ?? [],
    );
    scan[who].kill('SIGKILL');
    expect((await scan.finish()).result).toEqual(WHOLE);
    expect(done.length).toBeGreaterThanOrEqual(50);
    expect(scan.listings().filter(([, folder]) => done.includes(folder))).toHaveLength(done.length);
  },
);

test('cancelling a scan ends all its jobs, even in a listing that hangs', async () => {
  const { s, id } = await startScan(2);
  await s.server.jobs.cancel(id);
  const unfinished = () => s.server.jobs.list({ ended: false });
  await until(async () => !(await unfinished()).some(({ type }) => type.startsWith('files:scan')));
  expect((await s.server.jobs.get(id)).state).toBe('cancelled');
  expect(Object.keys(await s.index())).not.toContain('G/199/file');
  expect(await s.unsoundRows()).toEqual([]);

  // One scan of a storage runs at a time, so the next starts only when the handler has returned.
  const next = await s.server.jobs.add(scanJob, (await s.server.jobs.get(id)).args);
  await until(async () => (await s.server.jobs.get(next.id)).state === 'running');
});
