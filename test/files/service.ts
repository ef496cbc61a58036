// A file service in the test's own process, with the user alice, and ways to look into it.
import fs from 'node:fs/promises';
import sync, { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { jest } from '@jest/globals';
import { loadConfig } from '../../src/core/config.js';
import { metadataBatchJob, metadataJob, scanJob } from '../../src/files/jobs.js';
import { scansOfPath } from '../../src/files/scan/targets.js';
import { builtInApps } from '../../src/built-in.js';
import { createServer } from '../../src/server/load-apps.js';
import { LocalDriver } from '../../src/storage/local/driver.js';
import { afterTest } from '../support/cleanup.js';
import { createDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';

export const HOME = '/alice/files';

export async function openServer({ apps = [], env = {} } = {}) {
  const config = loadConfig({
    DATABASE_URL: env.DATABASE_URL ?? (await createDatabaseUrl()),
    NIGHTSHIFT_HOME: env.NIGHTSHIFT_HOME ?? createFolder(),
    NIGHTSHIFT_SECRET: env.NIGHTSHIFT_SECRET,
    LOG_LEVEL: 'silent',
  });
  const server = await createServer({ config }, [...builtInApps, ...apps]);
  afterTest(() => server.close());
  return server;
}

/** `files` go into alice's own folder. The paths that its methods take are below /alice/files. */
export async function createService(files = {}, { quota = null, ...options } = {}) {
  const server = await openServer(options);
  await server.users.add('alice', { quota });
  const folder = server.dataFolder.filesOf('alice');
  const rows = async (text, values = []) => (await server.db.query(text, values)).rows;
  const service = {
    server,
    folder,
    rows,
    at: (path) => join(folder, path),
    write: (more) => writeFiles(folder, more),
    async mount(name, content = {}, flags = {}) {
      const mounted = createFolder(content);
      await server.mounts.add({ mountPoint: `${HOME}/${name}`, folder: mounted, ...flags });
      return mounted;
    },
    attach: (name, backend, options, flags = {}) =>
      server.mounts.add({ mountPoint: `${HOME}/${name}`, backend, options, ...flags }),
    async scan(path = '', { allowEmpty = false, full = false, ...own } = {}) {
      const [args] = await scansOfPath(server, `${HOME}/${path}`);
      return (await server.runOwn(scanJob, { ...args, allowEmpty, full }, own)).result;
    },
    /** Every FileInfo, by its path. */
    async index() {
      const index = {};
      for await (const info of server.files.list(HOME, { recursive: true, metadata: true }))
        index[info.path.slice(HOME.length + 1)] = info;
      return index;
    },
    async ids() {
      const index = Object.entries(await service.index());
      return Object.fromEntries(index.map(([path, { fileid }]) => [path, fileid]));
    },
    extract: async (fileId) => (await server.runOwn(metadataJob, { fileId })).result,
    /** The ids of the files that were given metadata jobs since the last call. */
    async takeMetadataJobs() {
      const jobs = [];
      for (const type of [metadataJob, metadataBatchJob]) {
        jobs.push(...(await server.jobs.list({ type, state: 'waiting', limit: 1000 })));
        await server.jobs.remove(type);
      }
      return jobs.flatMap(({ args }) => args.fileIds ?? args.fileId).sort((a, b) => a - b);
    },
    /** The present rows whose path, parent or size does not agree with the rows around them. */
    unsoundRows: () =>
      rows(`
        WITH present AS (SELECT * FROM nightshift.files WHERE missing_since IS NULL AND trash_id IS NULL)
        SELECT f.path FROM present f LEFT JOIN present p ON p.id = f.parent_id
        LEFT JOIN (SELECT parent_id, sum(size) AS size FROM present GROUP BY 1) c ON c.parent_id = f.id
        WHERE (f.path <> '' AND f.path IS DISTINCT FROM ltrim(p.path || '/' || f.name, '/'))
           OR (f.type = 'directory' AND f.size <> coalesce(c.size, 0))`),
  };
  service.write(files);
  return service;
}

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** The text of every file below a folder, by its path. */
export function readFiles(folder) {
  if (!existsSync(folder)) return {};
  const places = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(places.map((it) => [relative(folder, it), readFileSync(it, 'utf8')]));
}

export function numbered(count, name) {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [name(index), 'x']));
}

/** Passes the calls of an `fs/promises` function through `around(call, ...args)`. Gives the undoing. */
export function intercept(name, around) {
  const real = fs[name];
  const spy = jest
    .spyOn(fs, name)
    .mockImplementation(async (...args) => around(() => real(...args), ...args));
  afterTest(() => spy.mockRestore());
  return () => spy.mockRestore();
}

/** Makes a function fail for the places that end in `ending`, since permissions do not bind root. */
export function failOn(name, ending, code) {
  const around = (call, place) => {
    if (String(place).endsWith(ending)) throw Object.assign(new Error(code), { code });
    return call();
  };
  if (name === 'lstat') {
    const real = sync.lstatSync;
    const spy = jest
      .spyOn(sync, 'lstatSync')
      .mockImplementation((...args) => around(() => real(...args), ...args));
    afterTest(() => spy.mockRestore());
  }
  return intercept(name, around);
}

/** Calls `work(path, page)` when a local folder has given a page, before a scan gets it. Gives the undoing. */
export function afterEachPage(work) {
  const real = LocalDriver.prototype.list;
  const spy = jest.spyOn(LocalDriver.prototype, 'list').mockImplementation(async function* (path) {
    for await (const page of real.call(this, path)) {
      await work(path, page);
      yield page;
    }
  });
  afterTest(() => spy.mockRestore());
  return () => spy.mockRestore();
}
