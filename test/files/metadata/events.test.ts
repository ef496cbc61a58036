import { rmSync } from 'node:fs';
import { makeJpeg, tag } from '../../support/images.js';
import { until } from '../../support/until.js';
import { createService, HOME, numbered } from '../service.js';
import { appWith, openBeside, startWorker, valuesOf } from './workers.js';

const never = () => new Promise(() => {});
const textOf = async (file) => `${await file.read(0, 99)}`;

test('fires the background event only for the listeners whose live event asked for it', async () => {
  const asking = (name) => ({
    live({ file, metadata, requestBackgroundJob }) {
      metadata.set(`${name}-live`, file.size);
      if (file.basename === name) requestBackgroundJob();
    },
    background: ({ metadata }) => metadata.set(`${name}-late`, metadata.get(`${name}-live`) + 1),
  });
  const plain = {
    id: 'plain',
    register(app) {
      for (const [event, fn] of Object.entries(asking('c'))) app.listen('metadata', event, fn);
    },
  };
  const s = await createService(
    { a: 'x', c: 'x' },
    { apps: [appWith(asking('a'), asking('b')), plain] },
  );
  await s.scan();
  const [ids, live] = [await s.ids(), ['a-live', 'b-live', 'c-live']];
  for (const name of ['a', 'c']) {
    const metadata = await s.server.metadata.refresh(ids[name]);
    expect(Object.keys(metadata)).toEqual([...live, `${name}-late`].sort());
    expect(metadata[`${name}-late`].value).toBe(2);
  }
});

test('leaves to the job whatever an inline live event has not done', async () => {
  const calls = [];
  const sound = {
    live({ metadata, requestBackgroundJob }) {
      calls.push('live');
      metadata.set('quick', true);
      requestBackgroundJob();
    },
    background: () => calls.push('background'),
  };
  const flaky = { timeout: '1s', live: () => (calls.push('flaky') === 1 ? never() : undefined) };
  const s = await createService({ a: 'x' }, { apps: [appWith(flaky, sound)] });
  await s.scan();
  await s.server.metadata.live((await s.ids()).a);
  expect(await valuesOf(s, 'quick')).toEqual({ a: true });
  await (await startWorker(s, appWith(flaky, sound))).idle();
  expect(calls).toEqual(['flaky', 'live', 'flaky', 'background']);
  expect(await valuesOf(s, 'quick')).toEqual({ a: true });
});

test('gives ten quick changes one background run, on the last content, in batches or alone', async () => {
  const seen = [];
  const app = appWith({
    background: async ({ file }) => file.basename === 'a' && seen.push(await textOf(file)),
  });
  const s = await createService({}, { apps: [app] });
  for (let change = 1; change <= 10; change++) {
    const others = numbered(change % 3 ? 0 : 30, (n) => `${change}-${n}`);
    s.write({ a: 'x'.repeat(change), ...others });
    await s.scan();
  }
  await (await startWorker(s, app)).idle();
  expect(seen).toEqual(['x'.repeat(10)]);
});

test('drops a job that has started when another change follows within its quiet time', async () => {
  const seen = [];
  const app = appWith({ background: async ({ file }) => seen.push(await textOf(file)) });
  const s = await createService({ a: 'old' }, { apps: [app] });
  await s.scan();
  // As if the job had been claimed already, so that the next one cannot merge with it.
  const { jobs } = s.server;
  const addMany = jobs.addMany.bind(jobs);
  jobs.addMany = (job, args, options) => addMany(job, args, { ...options, merge: false });
  s.write({ a: 'newer' });
  await s.scan();
  await (await startWorker(s, app)).idle();
  expect(await s.server.jobs.counts({ type: 'files:metadata' })).toMatchObject({ completed: 2 });
  expect(seen).toEqual(['newer']);
});

test('stores the rest of a batch while one file hangs, one fails, one is odd and two are gone', async () => {
  const photo = await makeJpeg({ camera: 'Box' });
  const names = Object.keys(numbered(30, (n) => `${n}.jpg`));
  const files = Object.fromEntries(names.map((it) => [it, photo]));
  files['2.jpg'] = await makeJpeg({ camera: 'Box', tags: { 0x100: tag.long(4294967295) } });
  let release;
  const hanging = new Promise((resolve) => (release = resolve));
  const app = appWith({
    background({ file, metadata }) {
      metadata.set('app-seen', true);
      if (file.basename === '1.jpg') throw new Error('no luck');
      return file.basename === '0.jpg' ? hanging : undefined;
    },
  });
  const s = await createService(files, { apps: [app] });
  await s.scan();
  const ids = await s.ids();
  rmSync(s.at('3.jpg'));
  await s.server.trash.delete(`${HOME}/4.jpg`);
  await startWorker(s, app);
  const count = async (key) => Object.keys(await valuesOf(s, key)).length;
  await until(async () => (await count('photos-camera')) === 27);
  expect(await count('app-seen')).toBe(26);
  release();
  const [batch] = await s.server.jobs.list({ type: 'files:metadata-batch' });
  expect(await s.server.jobs.wait(batch.id)).toMatchObject({ state: 'completed' });
  expect(await count('photos-camera')).toBe(28);
  const own = await s.server.jobs.list({ type: 'files:metadata' });
  expect(own.map((it) => it.args)).toEqual([{ fileId: ids['1.jpg'] }]);
});

test('splits a batch whose run has died, so that no file can end it again', async () => {
  const app = appWith({ background: ({ metadata }) => metadata.set('app-seen', 'x') });
  const files = numbered(21, (n) => `${n}`);
  const s = await createService(files, { apps: [app] });
  await s.scan();
  let hasBegun = false;
  const doomed = await startWorker(s, appWith({ background: () => ((hasBegun = true), never()) }));
  await until(() => hasBegun);
  await doomed.stop();
  await startWorker(s, app);
  // The fill job runs beside the batch, and can give a file a second job. So files are counted, not jobs.
  const withOwnJob = async () =>
    (await s.server.jobs.list({ type: 'files:metadata', state: 'completed' })).map(
      (it) => it.args.fileId,
    );
  await until(async () => new Set(await withOwnJob()).size === 21);
  expect(await valuesOf(s, 'app-seen')).toEqual(files);
});

test('drops what was read once a scan has found newer content', async () => {
  const slow = {
    async background({ metadata }) {
      metadata.set('app-key', 'stale');
      await s.rows('UPDATE nightshift.files SET etag = gen_random_uuid()');
    },
  };
  const s = await createService({ a: 'x' }, { apps: [appWith(slow)] });
  await s.scan();
  await expect(s.server.metadata.refresh((await s.ids()).a)).rejects.toThrow('it changed');
  expect(await valuesOf(s, 'app-key')).toEqual({});
});

test("declares an app's keys, and keeps an index that an operator added", async () => {
  const app = appWith({
    keys: { 'app-tags': { type: 'string[]', indexed: false, edit: 'owner' } },
  });
  const s = await createService({}, { apps: [app] });
  await s.server.metadata.init('app-tags', { indexed: true });
  expect((await (await openBeside(s, app)).metadata.knownKeys())['app-tags']).toEqual({
    type: 'string[]',
    indexed: true,
    edit: 'owner',
  });
  for (const [provider, message] of [
    [{}, '"background" must be a function'],
    [{ live: never, version: 1.5 }, '"version" must be'],
    [{ live: never, timeout: '1d' }, 'at most 6 hours'],
    [{ keys: { k: {} } }, 'needs a type'],
    [{ keys: { 'photos-camera': { type: 'int' } } }, 'already declared as string'],
  ])
    await expect(openBeside(s, appWith(provider))).rejects.toThrow(message);
});
