import { writeSetting } from '../../../src/db/settings.js';
import { metadataFillJob } from '../../../src/files/jobs.js';
import { maintenanceWindow } from '../../../src/ledger/settings.js';
import { windowFromNow } from '../../support/cluster.js';
import { until } from '../../support/until.js';
import { createService, HOME, numbered } from '../service.js';
import { appWith, openBeside, startWorker, valuesOf } from './workers.js';

const atVersion = (version, seen = [], before = () => {}) =>
  appWith({
    version,
    mimeTypes: ['text/*'],
    async background({ file, metadata }) {
      await before(file);
      seen.push(file.basename);
      metadata.set('app-version', version);
    },
  });

async function join(s, app) {
  const server = await openBeside(s, app);
  await server.metadata.publish();
  return server;
}

const fillsOf = async (s) =>
  (await s.server.jobs.list({ type: metadataFillJob })).filter((it) => it.args.provider === 'app');

test('fills in existing files in the maintenance window, once for each version', async () => {
  const s = await createService({ ...numbered(120, (n) => `${n}.txt`), other: '' });
  await s.scan();
  const trashed = await s.server.trash.delete(`${HOME}/0.txt`);
  await writeSetting(s.server.db, maintenanceWindow, windowFromNow(2, 3));
  const seen = [];
  const worker = await startWorker(s, atVersion(1, seen));
  await join(s, atVersion(1));
  const [fill, ...more] = await fillsOf(s);
  expect([fill.waitingFor.reason, more]).toEqual(['window', []]);

  await s.server.jobs.runNow(fill.id);
  await s.server.jobs.wait(fill.id);
  expect(seen).toHaveLength(119);
  await s.server.trash.restore(trashed.id);
  await until(async () => (await valuesOf(s, 'app-version'))['0.txt']);
  await worker.stop();
  await join(s, atVersion(1));
  expect(await fillsOf(s)).toHaveLength(1);
  await join(s, atVersion(2));
  expect((await fillsOf(s)).map((it) => it.args.version)).toEqual([1, 2]);
});

test("does not do a first scan's work twice", async () => {
  const seen = [];
  const s = await createService(
    numbered(30, (n) => `${n}.txt`),
    { apps: [atVersion(1)] },
  );
  await s.scan();
  await (await startWorker(s, atVersion(1, seen))).idle();
  expect((await fillsOf(s)).map((it) => it.state)).toEqual(['completed']);
  expect(seen).toHaveLength(30);
});

test('goes on where it was stopped, and past a file that fails', async () => {
  const s = await createService(numbered(250, (n) => `${n}.txt`));
  await s.scan();
  const [seen, held] = [[], []];
  const hold = () => seen.length >= 100 && new Promise((resolve) => held.push(resolve));
  const first = await startWorker(s, atVersion(1, seen, hold));
  await until(() => held.length > 0);
  await first.stop();
  const again = [];
  const fail = ({ basename }) => basename === '99.txt' && Promise.reject(new Error('no luck'));
  await startWorker(s, atVersion(1, again, fail));
  await until(async () => Object.keys(await valuesOf(s, 'app-version')).length >= 249);
  expect(again.filter((it) => seen.includes(it))).toEqual([]);
  expect(await s.server.jobs.wait((await fillsOf(s))[0].id)).toMatchObject({ state: 'completed' });
});

test('never goes back to an older version, and makes up for what an old worker does', async () => {
  const s = await createService({ 'a.txt': '', 'b.txt': '' });
  await s.scan();
  const old = await join(s, atVersion(1));
  const worker = await startWorker(s, atVersion(2));
  const waits = async () =>
    (await fillsOf(s)).filter((it) => it.state === 'waiting' && it.runAt > new Date());
  const [fill] = await until(async () => ((it) => it.length > 0 && it)(await waits()));
  await worker.idle();
  await old.runOwn(metadataFillJob, { provider: 'app', version: 1 });
  expect(await valuesOf(s, 'app-version')).toEqual({ 'a.txt': 2, 'b.txt': 2 });

  await old.metadata.refresh((await s.ids())['a.txt']);
  await old.close();
  await s.server.jobs.runNow(fill.id);
  await until(async () => (await valuesOf(s, 'app-version'))['a.txt'] === 2);
});
