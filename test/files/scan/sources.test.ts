import fc from 'fast-check';
import { scanJob } from '../../../src/files/jobs.js';
import { defineApp, StorageError } from '../../../src/index.js';
import { createService, HOME } from '../service.js';
import { MemoryStorage } from './memory-app.js';

const NO_CHANGE = { added: 0, updated: 0, removed: 0 };

async function scanned(abilities, paths, apps = []) {
  const storage = new MemoryStorage(abilities);
  for (const path of paths) storage.put(path);
  const s = await createService({}, { apps: [storage.app, ...apps] });
  const mount = await s.attach('M', 'memory', {});
  /** Gives the report, and what was listed for it. */
  async function scan(options = {}) {
    storage.calls = [];
    return { ...(await s.scan('M', options)), calls: storage.calls };
  }
  return { s, storage, mount, scan, first: await scan() };
}

describe('a flat listing', () => {
  test('takes the place of listing each folder', async () => {
    const { s, storage, scan, first } = await scanned({ flat: true }, ['a/b/1', 'a/2', 'c/3']);
    expect(first).toMatchObject({ files: 3, folders: 3, calls: ['*0'] });
    storage.put('a/b/1', 5);
    expect(await scan()).toMatchObject({ ...NO_CHANGE, updated: 1, calls: ['*0'] });
    storage.move('c');
    expect(await scan()).toMatchObject({ removed: 2 });
    expect(await s.rows('SELECT FROM nightshift.scan_listings')).toEqual([]);
  });

  test('that breaks off removes nothing, and goes on from its cursor', async () => {
    const { s, storage, scan } = await scanned({ flat: true }, ['a/1', 'b/2', 'c/3']);
    const before = await s.ids();
    storage.move('a/1');
    storage.before = (path) => {
      if (path === 'c') throw new StorageError('other', 'the page has no token');
    };
    await expect(scan()).rejects.toThrow('no token');
    expect(await s.ids()).toEqual(before);

    storage.before = () => {};
    const [{ id, args }] = await s.server.jobs.list({ type: 'files:scan', state: 'failed' });
    // The next job gets the failed one's record before it looks for one, as a second attempt would.
    const { storages } = s.server;
    const started = new Promise((resolve) => s.server.listen('scanner', 'started', resolve));
    const forReading = storages.forReading.bind(storages);
    storages.forReading = async (place) => {
      const { scanId } = await started;
      await s.rows('UPDATE nightshift.scans SET job_id = $2 WHERE job_id = $1', [id, scanId]);
      return forReading(place);
    };
    storage.calls = [];
    expect((await s.server.runOwn(scanJob, args)).result).toMatchObject({ files: 2, removed: 1 });
    expect(storage.calls[0]).toBe('*3');
  });
});

test('a scan forgets those that have ended as it begins, so that their helpers can commit no more', async () => {
  const { s, storage, scan } = await scanned({}, ['a/1']);
  storage.before = () => {
    throw new StorageError('unavailable', 'it is away');
  };
  await expect(scan()).rejects.toThrow('away');
  await expect(scan()).rejects.toThrow('away');
  const failed = await s.server.jobs.list({ type: scanJob, state: 'failed', order: 'newest' });
  expect(failed).toHaveLength(2);
  expect(await s.rows('SELECT job_id::text AS id FROM nightshift.scans')).toEqual([
    { id: failed[0].id },
  ]);
});

describe('a change feed', () => {
  test('has only the folders listed that it names', async () => {
    const { s, storage, scan } = await scanned({ feed: true }, ['a/b/1', 'a/c/2', 'd/3']);
    expect(await scan()).toMatchObject({ ...NO_CHANGE, calls: [] });
    storage.put('a/b/1', 7);
    storage.put('a/new/deep/4');
    expect(await scan()).toMatchObject({ added: 3, updated: 1 });
    expect(storage.calls.toSorted()).toEqual(['a', 'a/b', 'a/new', 'a/new/deep']);
    expect((await s.index()).M.size).toBe(10);
    expect((await scan({ full: true })).calls).toHaveLength(7);
  });

  test('gives way to a full scan when its cursor is reset, or the excludes change', async () => {
    const { s, storage, mount, scan } = await scanned({ feed: true }, ['a/1', 'b/2']);
    storage.put('a/3');
    storage.oldest = storage.log.length;
    expect(await scan()).toMatchObject({ added: 1, files: 3 });
    await s.server.mounts.change(mount.id, { excludes: ['b/'] });
    expect(await scan()).toMatchObject({ removed: 2 });
    expect(await scan()).toMatchObject({ calls: [] });
  });

  test('does not make a scan forget a name that still cannot be indexed', async () => {
    const { storage, scan } = await scanned({ feed: true }, ['a/1', 'b/2']);
    storage.put('a/odd', 0, 'unreadable');
    const errors = [{ path: `${HOME}/M/a/odd`, message: 'it is odd' }];
    expect(await scan()).toMatchObject({ errors });
    expect(await scan()).toMatchObject({ errors, calls: ['a'] });
    storage.move('a/odd');
    expect(await scan()).toMatchObject({ errors: [] });
    expect(await scan()).toMatchObject({ calls: [] });
  });

  test('is read again while a folder that it names cannot be listed', async () => {
    const { storage, scan } = await scanned({ feed: true }, ['a/1']);
    storage.put('a/2');
    storage.before = (path) => {
      if (path === 'a') throw new StorageError('denied', 'not now');
    };
    expect(await scan()).toMatchObject({ added: 0, errors: [{ path: `${HOME}/M/a` }] });
    storage.before = () => {};
    expect(await scan()).toMatchObject({ added: 1, errors: [] });
  });

  test('does not pass over a folder that an earlier scan found and left unlisted', async () => {
    const { s, storage, scan } = await scanned({ feed: true }, ['a/1']);
    /** As from outside the mount, where a feed tells of the folder alone. */
    function bringIn(folder) {
      storage.put(folder, 0, 'directory');
      const told = storage.log.length;
      for (const name of ['deep/1', 'other']) storage.put(`${folder}/${name}`);
      storage.log.length = told;
    }
    for (const kind of ['denied', 'unavailable']) {
      bringIn(kind);
      storage.before = (path) => {
        if (path === `${kind}/deep`) throw new StorageError(kind, 'not now');
      };
      await scan().catch(() => undefined);
      storage.before = () => {};
      expect(await scan()).toMatchObject({ added: 1, errors: [] });
    }
    bringIn('part');
    await s.scan('M/part/other');
    expect(await scan()).toMatchObject({ added: 2 });
    expect(await scan()).toMatchObject({ calls: [] });
  });

  test('does not pass over what the excludes no longer match', async () => {
    const { s, storage, mount, scan } = await scanned({ feed: true }, ['a/b/raw/1', 'a/2']);
    const exclude = (...excludes) => s.server.mounts.change(mount.id, { excludes });
    await exclude('raw');
    expect(await s.scan('M/a')).toMatchObject({ removed: 2 });
    await exclude();
    expect(await scan()).toMatchObject({ added: 2 });

    await exclude('/a/b/raw');
    expect(await scan()).toMatchObject({ removed: 2 });
    storage.move('a', 'c');
    expect(await scan()).toMatchObject({ added: 2 });
  });

  test('brings the index to the storage after any changes, and keeps every id', async () => {
    const { s, storage, scan } = await scanned({ feed: true }, ['keep']);
    const path = fc
      .array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 3 })
      .map((it) => it.join('/'));
    const change = fc.tuple(fc.constantFrom('put', 'put', 'move', 'move', 'delete'), path, path);
    const known = new Map();
    const property = fc.asyncProperty(
      fc.array(change, { minLength: 2, maxLength: 10 }),
      async (changes) => {
        for (const [kind, one, other] of changes) {
          const { nodes } = storage;
          if (kind === 'put') storage.put(`${one}/file`, storage.log.length);
          else if (nodes.has(one) && kind === 'delete') storage.move(one);
          else if (
            nodes.has(one) &&
            !nodes.has(other) &&
            !other.startsWith(one) &&
            nodes.has(other.slice(0, -2))
          )
            storage.move(one, other);
        }
        await scan();
        const index = await s.index();
        expect(Object.keys(index).sort()).toEqual(
          [...storage.nodes.keys()].map((it) => (it ? `M/${it}` : 'M')).sort(),
        );
        for (const [at, { id, type, size }] of storage.nodes) {
          if (type !== 'file') continue;
          expect(index[`M/${at}`]).toMatchObject({
            size,
            fileid: known.get(id) ?? expect.any(Number),
          });
          known.set(id, index[`M/${at}`].fileid);
        }
        expect(await s.unsoundRows()).toEqual([]);
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 30, endOnFailure: true });
  });
});

test('lists the root no more often for removing more', async () => {
  const names = Array.from({ length: 501 }, (_, index) => `f${index}`);
  const { storage, scan } = await scanned({}, ['keep', ...names]);
  for (const name of names) storage.nodes.delete(name);
  expect(await scan()).toMatchObject({ removed: 501, calls: ['', ''] });
});

test('reports the names that no path can hold, and indexes the rest', async () => {
  const bad = ['.', '..', 'nul\0', 'lone\ud800', 'n'.repeat(3000)];
  const { s, first } = await scanned({ flat: true }, ['good', ...bad.map((it) => `a/${it}`)]);
  expect(first.errors.map(({ message }) => message.endsWith('rename it'))).toEqual(
    bad.map(() => true),
  );
  expect(Object.keys(await s.index())).toEqual(['M', 'M/a', 'M/good']);
});

test('tells apps of each change once it is committed, whatever a listener throws', async () => {
  const heard = [];
  const events = ['started', 'added', 'updated', 'moved', 'removed', 'finished', 'failed'];
  const app = defineApp({
    id: 'ears',
    register(it) {
      for (const event of events) {
        it.listen('scanner', event, ({ path, from }) => {
          heard.push([event, from, path].filter(Boolean).join(' ').replaceAll(`${HOME}/`, ''));
          throw new Error('deaf');
        });
      }
    },
  });
  const { storage, scan } = await scanned({}, ['a/1', '2', '3'], [app]);
  expect(heard.splice(0)).toEqual([
    'started M',
    'added M/a',
    'added M/2',
    'added M/3',
    'added M/a/1',
    'finished M',
  ]);
  storage.move('2', '4');
  storage.put('3', 9);
  storage.move('a');
  await scan();
  expect(heard.splice(0).sort()).toEqual([
    'finished M',
    'moved M/2 M/4',
    'removed M/a',
    'started M',
    'updated M/3',
  ]);
  storage.before = () => Promise.reject(new StorageError('unavailable', 'down'));
  await expect(scan()).rejects.toThrow('down');
  expect(heard).toEqual(['started M', 'failed M']);
});
