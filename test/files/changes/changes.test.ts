import { packagePath } from '../../../src/core/package.js';
import { findOrphans } from '../../../src/files/intents.js';
import { recover } from '../../../src/files/recover.js';
import { spawnNode } from '../../support/cli.js';
import { createFolder } from '../../support/folders.js';
import { until } from '../../support/until.js';
import { createService, readFiles } from '../service.js';
import { describeChanges } from './changes.js';

describeChanges('local', () => ({ datadir: createFolder() }));

test('after a kill -9 at any step, a write, a move or a copy is whole or has not happened [slow]', async () => {
  const s = await createService();
  const mounted = await s.mount('R');
  const { databaseUrl: DATABASE_URL, home: NIGHTSHIFT_HOME } = s.server.config;
  const env = { DATABASE_URL, NIGHTSHIFT_HOME, LOG_LEVEL: 'silent' };
  const doomed = await spawnNode([packagePath('test/files/changes/doomed.js')], { env }).ended;
  expect([doomed.signal, doomed.stderr]).toEqual(['SIGKILL', '']);
  await until(async () => (await findOrphans(s.server)).length > 0);
  const { finished, undone, errors } = await recover(s.server);
  expect([finished >= 6, undone >= 6, errors]).toEqual([true, true, []]);

  const inMount = Object.entries(readFiles(mounted)).map(([path, text]) => [`R/${path}`, text]);
  const found = { ...readFiles(s.folder), ...Object.fromEntries(inMount) };
  const [ids, expected] = [await s.ids(), {}];
  for (const { action, name, fileid } of JSON.parse(doomed.stdout)) {
    const target = `${action === 'rename' ? '' : 'R/'}${name}-to`;
    const places = target in ids ? (action === 'copy' ? [name, target] : [target]) : [name];
    const a = action === 'write' ? expect.stringMatching(/^(old|new)$/) : 'old';
    for (const place of places)
      Object.assign(expected, { [`${place}/a`]: a, [`${place}/b`]: 'other' });
    expect([name, ids[`${places[0]}/a`]]).toEqual([name, fileid]);
  }
  expect(found).toEqual(expected);
  for (const path of ['', 'R'])
    expect(await s.scan(path)).toMatchObject({ added: 0, updated: 0, removed: 0 });
  expect([await s.unsoundRows(), await s.rows('SELECT FROM nightshift.intents')]).toEqual([[], []]);
}, 120_000);
