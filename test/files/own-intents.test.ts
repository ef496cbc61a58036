// A process that lives on after a change has failed must not keep the change's intent from recovery.
import { findOrphans } from '../../src/files/intents.js';
import { recover } from '../../src/files/recover.js';
import { startProxy } from '../harness/proxy.js';
import { afterTest } from '../support/cleanup.js';
import { createDatabaseUrl } from '../support/database.js';
import { createDav } from '../support/dav.js';
import { until } from '../support/until.js';
import { HOME, intercept, openServer, readFiles } from './service.js';

/** A web server that reaches the database by a proxy, and another process that can recover. */
async function createScene() {
  const url = await createDatabaseUrl();
  const proxy = await startProxy(url);
  afterTest(proxy.close);
  const s = await createDav({ a: 'A' }, { env: { DATABASE_URL: proxy.url } });
  const other = await openServer({
    env: { DATABASE_URL: url, NIGHTSHIFT_HOME: s.server.config.home },
  });
  const id = await s.server.processes.ownId();
  const isConnected = async () => (await other.processes.list()).some((it) => it.id === id);
  const open = async () =>
    (await other.db.query('SELECT FROM nightshift.intents WHERE closed_at IS NULL')).rowCount;
  return {
    ...s,
    other,
    open,
    /** Takes the database away just after the next call of this function of `fs`. */
    stopDatabaseAfter(name) {
      const undo = intercept(name, async (call) => {
        const result = await call();
        undo();
        proxy.refuse();
        await until(async () => !(await isConnected()));
        return result;
      });
    },
    /** The web server comes back under its id before recovery looks, so it does not count as dead. */
    async restartAndRecover() {
      expect(await open()).toBeGreaterThan(0);
      proxy.restore();
      await until(isConnected);
      await until(async () => {
        await recover(other);
        return (await open()) === 0;
      });
    },
    names: async () => Object.keys(await s.index()),
    trashed: async () => (await other.trash.list('alice')).map(({ path }) => path),
  };
}

describe('when the database restarts after the bytes have moved, recovery finishes', () => {
  test('a delete through WebDAV', async () => {
    const s = await createScene();
    s.stopDatabaseAfter('rename');
    expect(await s.dav.status('DELETE', 'a')).toBe(503);
    await s.restartAndRecover();
    expect([await s.names(), await s.trashed()]).toEqual([[], [`${HOME}/a`]]);
  });

  test('a move', async () => {
    const s = await createScene();
    s.stopDatabaseAfter('rename');
    expect(await s.dav.to('MOVE', 'a', 'b')).toBe(503);
    await s.restartAndRecover();
    expect([await s.names(), readFiles(s.folder)]).toEqual([['b'], { b: 'A' }]);
  });

  test('a write', async () => {
    const s = await createScene();
    s.stopDatabaseAfter('rename');
    expect(await s.dav.status('PUT', 'a', 'longer')).toBe(503);
    await s.restartAndRecover();
    expect((await s.index()).a.size).toBe(6);
  });

  test('a restore', async () => {
    const s = await createScene();
    const { id } = await s.server.files.delete(`${HOME}/a`);
    s.stopDatabaseAfter('link');
    await expect(s.server.trash.restore(id)).rejects.toThrow();
    await s.restartAndRecover();
    expect([await s.names(), await s.trashed()]).toEqual([['a'], []]);
  });

  test('a removal from the trash', async () => {
    const s = await createScene();
    const { id } = await s.server.files.delete(`${HOME}/a`);
    s.stopDatabaseAfter('unlink');
    await expect(s.server.trash.remove(id)).rejects.toThrow();
    await s.restartAndRecover();
    expect([await s.names(), await s.trashed()]).toEqual([[], []]);
  });
});

/** The next transaction of this kind commits, and its caller is told that the connection broke. */
function loseNextCommit(db, kind) {
  db[kind] = async (work) => {
    delete db[kind];
    await db[kind](work);
    throw new Error('Connection terminated unexpectedly');
  };
}

test('an intent is undone if the answer to the commit that opened it is lost', async () => {
  const s = await createScene();
  loseNextCommit(s.server.db, 'transaction');
  await expect(s.server.trash.delete(`${HOME}/a`)).rejects.toThrow('terminated');
  expect(await recover(s.other)).toEqual({ finished: 0, undone: 1, errors: [] });
  expect([await s.names(), await s.trashed()]).toEqual([['a'], []]);
});

test('a recovery that fails as it adopts an intent leaves it to the next one', async () => {
  const s = await createScene();
  loseNextCommit(s.server.db, 'transaction');
  await expect(s.server.trash.delete(`${HOME}/a`)).rejects.toThrow('terminated');
  loseNextCommit(s.other.db, 'briefTransaction');
  expect((await recover(s.other)).errors).toHaveLength(1);
  expect(await findOrphans(s.server)).toHaveLength(1);
  expect(await recover(s.server)).toEqual({ finished: 0, undone: 1, errors: [] });
});
