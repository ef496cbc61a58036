// A process that deletes, restores and expires on the mount R, and halts each change one step later
// than the one before, until one gets to its end. It then prints what it has made, and is killed.
import { AsyncLocalStorage } from 'node:async_hooks';
import fs from 'node:fs/promises';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { loadConfig } from '../../../build/core/config.js';
import { scanJob } from '../../../build/files/jobs.js';
import { expire } from '../../../build/files/trash/expire.js';
import { builtInApps } from '../../../build/built-in.js';
import { createServer } from '../../../build/server/load-apps.js';

const MOUNT = '/alice/files/R';
const server = await createServer({ config: loadConfig(process.env) }, builtInApps);
const { db, storages, trash } = server;
const storage = await storages.at((await server.mounts.locate(MOUNT)).mount);
const driver = await storages.forWriting(storage);

const changes = new AsyncLocalStorage();
const forever = new Promise(() => {});

/** Does one thing that outlasts the process, unless its change has halted. */
async function step(work, { inner = false } = {}) {
  const change = changes.getStore();
  if (!change) return work();
  if (change.left <= 0) return forever;
  if (inner) change.underWay += 1;
  const result = await work().finally(() => inner && (change.underWay -= 1));
  if (--change.left > 0) return result;
  if (change.underWay === 0) change.halted();
  return forever;
}

function watch(object, names, options) {
  for (const name of names) {
    const real = object[name];
    object[name] = function (...args) {
      return step(() => real.apply(this, args), options);
    };
  }
}

watch(db, ['transaction']);
const query = db.query.bind(db);
db.query = (...args) => (/SET phase/.test(args[0]) ? step(() => query(...args)) : query(...args));
watch(fs, ['link', 'rename']);
if (storage.backend === 's3') {
  const { Bucket } = await import('../../../build/storage/s3/bucket.js');
  const { call } = Bucket.prototype;
  Bucket.prototype.call = function (send) {
    const work = () => call.call(this, send);
    return /(Copy|Delete)Object/.test(send) ? step(work, { inner: true }) : work();
  };
}
const forWriting = storages.forWriting.bind(storages);
storages.forWriting = async (place) => {
  const watched = { ...(await forWriting(place)) };
  const { write } = watched;
  watched.write = (path, content) => write(path, withStepAtEnd(content, changes.getStore()));
  watch(watched, ['write', 'move', 'delete']);
  return watched;
};

async function* withStepAtEnd(content, change) {
  yield* content;
  await changes.run(change, () => step(setImmediate));
}

/** Whether it got to its end within so many steps. */
function within(left, work) {
  return new Promise((resolve, reject) => {
    const change = { left, underWay: 0, halted: () => resolve(false) };
    changes.run(change, work).then(() => resolve(true), reject);
  });
}

/** A file or a folder, indexed. Each file holds its own path. */
async function make(name, type) {
  const files = type === 'file' ? [name] : [`${name}/one`, `${name}/sub/two`];
  if (type === 'folder') await driver.makeFolder(`${name}/sub`);
  for (const path of files) await driver.write(path, Readable.from([Buffer.from(path)]));
  await server.runOwn(scanJob, { storage: storage.id, mountPoint: MOUNT, path: name });
  const ids = {};
  for await (const { path, fileid } of server.files.list(`${MOUNT}/${name}`, { recursive: true }))
    ids[path.slice('/alice/files/'.length)] = fileid;
  return { name, files, ids };
}

const ACTIONS = {
  delete: (path) => () => trash.delete(path),
  async restore(path) {
    const { id } = await trash.delete(path);
    return () => trash.restore(id);
  },
  async expire(path) {
    const { id } = await trash.delete(path);
    await query(`UPDATE nightshift.trash_entries SET deleted_at = '2000-01-01' WHERE id = $1`, [
      id,
    ]);
    return () => expire(server, 'alice');
  },
};

const subjects = [];
for (const [action, prepare] of Object.entries(ACTIONS)) {
  for (const type of ['file', 'folder']) {
    for (let steps = 1, ended = false; !ended; steps++) {
      const subject = await make(`${action}-${type}-${steps}`, type);
      ended = await within(steps, await prepare(`${MOUNT}/${subject.name}`));
      subjects.push({ action, ...subject });
    }
  }
}
process.stdout.write(JSON.stringify(subjects), () => process.kill(process.pid, 'SIGKILL'));
