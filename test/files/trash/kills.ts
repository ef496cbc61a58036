// kill -9 at every step of deleting, restoring and expiring, for a file and a folder, on any backend.
import { text } from 'node:stream/consumers';
import { packagePath } from '../../../src/core/package.js';
import { writeSetting } from '../../../src/db/settings.js';
import { findOrphans } from '../../../src/files/intents.js';
import { recoveryJob } from '../../../src/files/jobs.js';
import { checkTrash } from '../../../src/files/trash/check.js';
import { trashRetention } from '../../../src/files/trash/retention.js';
import { contentOf, inside } from '../../../src/storage/copy.js';
import { spawnNode } from '../../support/cli.js';
import { until } from '../../support/until.js';
import { createService, HOME, readFiles } from '../service.js';

export const CLEAN = { orphans: [], missing: [], errors: [] };

/** The text of every file by its path, the hidden ones too. */
async function readAll(spot) {
  const files = {};
  for (const { name, type } of await contentOf(spot)) {
    const { driver, path } = inside(spot, name);
    if (type === 'directory') Object.assign(files, await readAll({ driver, path }));
    else files[path] = await text(await driver.read(path));
  }
  return files;
}

/** `newPlace` gives the options of an empty place. */
export function describeKills(backend, newPlace) {
  const title = 'loses and doubles nothing in a kill -9 at any step, with the trash on "%s" [slow]';
  test.each(['storage', 'home'])(
    title,
    async (trash) => {
      const s = await createService();
      const { server } = s;
      await s.attach('R', backend, await newPlace(), { trash });
      await writeSetting(server.db, trashRetention, '9, 9');
      const { databaseUrl: DATABASE_URL, home: NIGHTSHIFT_HOME } = server.config;
      const env = { DATABASE_URL, NIGHTSHIFT_HOME, LOG_LEVEL: 'silent' };
      const doomed = await spawnNode([packagePath('test/files/trash/doomed.js')], { env }).ended;
      expect([doomed.signal, doomed.stderr]).toEqual(['SIGKILL', '']);
      const subjects = JSON.parse(doomed.stdout).filter(({ action }) => action !== 'expire');

      await until(async () => (await findOrphans(server)).length > 0);
      const { finished, undone, errors } = (await server.runOwn(recoveryJob, {})).result;
      expect([finished >= 8, undone >= 4, errors]).toEqual([true, true, []]);
      expect(await checkTrash(server, false)).toEqual(CLEAN);
      const driver = await server.storages.forReading(
        (await server.mounts.locate(`${HOME}/R`)).mount,
      );
      const paths = subjects.flatMap(({ files }) => files).sort();
      const everywhere = [await readAll({ driver, path: '' }), readFiles(s.folder)];
      expect(everywhere.flatMap(Object.values).sort()).toEqual(paths);

      for (const { id } of await server.trash.list('alice'))
        expect(await server.trash.restore(id)).toMatchObject({ renamed: false });
      expect(await readAll({ driver, path: '' })).toEqual(
        Object.fromEntries(paths.map((it) => [it, it])),
      );
      expect(await s.scan('R')).toMatchObject({ added: 0, removed: 0, errors: [] });
      expect(await s.ids()).toMatchObject(Object.assign({}, ...subjects.map(({ ids }) => ids)));
      expect([await s.unsoundRows(), await s.rows('SELECT FROM nightshift.intents')]).toEqual([
        [],
        [],
      ]);
    },
    240_000,
  );
}
