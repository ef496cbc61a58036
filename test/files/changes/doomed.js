// A process that writes, moves and copies, halts each change one step later than the one before, and is then killed.
import { AsyncLocalStorage } from 'node:async_hooks';
import { loadConfig } from '../../../build/core/config.js';
import { builtInApps } from '../../../build/built-in.js';
import { createServer } from '../../../build/server/load-apps.js';

const server = await createServer({ config: loadConfig(process.env) }, builtInApps);
const { db, storages, files } = server;
const changes = new AsyncLocalStorage();
// Kept, so that the files of halted changes are not closed as garbage.
const forever = (globalThis.forever = new Promise(() => {}));

async function step(work) {
  const result = await work();
  const change = changes.getStore();
  if (!change || --change.left > 0) return result;
  change.halted();
  return forever;
}

function watch(object, names) {
  for (const name of names) {
    const real = object[name].bind(object);
    object[name] = (...args) => step(() => real(...args));
  }
  return object;
}

watch(db, ['transaction']);
const query = db.query.bind(db);
db.query = (...args) => (/SET phase/.test(args[0]) ? step(() => query(...args)) : query(...args));
const forWriting = storages.forWriting.bind(storages);
storages.forWriting = async (place) =>
  watch({ ...(await forWriting(place)) }, ['write', 'move', 'delete']);

async function* twoHalves() {
  yield 'ne';
  await step(() => undefined);
  yield 'w';
}

const at = (path) => `/alice/files/${path}`;
const ACTIONS = {
  write: (name) => files.write(at(`${name}/a`), twoHalves()),
  rename: (name) => files.move(at(name), at(`${name}-to`)),
  move: (name) => files.move(at(name), at(`R/${name}-to`)),
  copy: (name) => files.copy(at(name), at(`R/${name}-to`)),
};

const subjects = [];
for (const [action, perform] of Object.entries(ACTIONS)) {
  for (let left = 1, ended = false; !ended; left++) {
    const name = `${action}${left}`;
    await files.makeFolder(at(name));
    await files.write(at(`${name}/b`), 'other');
    const { file } = await files.write(at(`${name}/a`), 'old');
    subjects.push({ action, name, fileid: file.fileid });
    ended = await new Promise((resolve, reject) =>
      changes
        .run({ left, halted: () => resolve(false) }, () => perform(name))
        .then(() => resolve(true), reject),
    );
  }
}
process.stdout.write(JSON.stringify(subjects), () => process.kill(process.pid, 'SIGKILL'));
