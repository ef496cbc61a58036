import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { idleUploadsJob } from '../../../src/files/jobs.js';
import { openBeside } from '../metadata/workers.js';
import { readFiles } from '../service.js';
import { basic, clientOf, createDav, FILES, listen, ROOT } from '../../support/dav.js';
import { until } from '../../support/until.js';

const UP = `${ROOT}/uploads/alice/up`;
const stagedOf = (s) => join(s.folder, '../uploads');

test('takes chunks in any order, through several servers, and resumes after one is cut off', async () => {
  const s = await createDav();
  const other = clientOf(
    await listen(await openBeside(s)),
    basic('alice', await s.tokenOf('alice')),
  );
  const finish = (dav, total) =>
    dav('MOVE', `${UP}/.file`, undefined, {
      destination: `${FILES}/a.jpg`,
      'oc-total-length': total,
      'x-oc-mtime': 5,
    });
  expect([await s.dav.status('MKCOL', UP), await other.status('MKCOL', UP)]).toEqual([201, 405]);
  await Promise.all([
    s.dav('PUT', `${UP}/10`, 'C'),
    other('PUT', `${UP}/1`, 'old'),
    s.dav('PUT', `${UP}/00009`, 'B'),
  ]);
  await s.dav('PUT', `${UP}/1`, 'A');
  const cut = other.open('PUT', `${UP}/11`, { 'content-length': 2 });
  cut.request.write('D');
  await until(() => Object.keys(readFiles(stagedOf(s))).length === 4);
  cut.request.destroy();
  await expect(cut.answer).rejects.toThrow();
  expect(await finish(s.dav, 5)).toMatchObject({
    status: 400,
    text: expect.stringContaining('have 3 bytes, and the file should have 5'),
  });
  expect(
    [...(await s.dav('PROPFIND', UP)).text.matchAll(/up\/(\d+)</g)].map((it) => it[1]),
  ).toEqual(['1', '00009', '10']);

  await s.dav('PUT', `${UP}/11`, 'DE');
  const statuses = (await Promise.all([finish(s.dav, 5), finish(other, 5)])).map((it) => it.status);
  expect(statuses).toContain(201);
  expect([readFiles(s.folder), readdirSync(stagedOf(s))]).toEqual([{ 'a.jpg': 'ABCDE' }, []]);
  expect(await s.index()).toMatchObject({ 'a.jpg': { lastmod: 5 } });
  expect(await s.takeMetadataJobs()).toHaveLength(1);
});

test('without a total it still notices a gap, and it keeps the chunks after a refusal', async () => {
  const s = await createDav({ taken: 'old' }, { quota: 10 });
  await s.dav('MKCOL', UP);
  for (const name of ['1', '3']) await s.dav('PUT', `${UP}/${name}`, name);
  expect((await s.dav('MOVE', `${UP}/.file`, '', { destination: `${FILES}/a` })).text).toContain(
    'chunk 2 is missing',
  );
  expect([
    await s.dav.status('PUT', `${UP}/2`, 'too much'),
    await s.dav.status('PUT', `${UP}/two`, '2'),
    await s.dav.status('PUT', `${UP}/2`, '2'),
    await s.dav.to('MOVE', `${UP}/.file`, 'taken', { overwrite: 'F' }),
    await s.dav.to('MOVE', `${UP}/.file`, 'no/folder'),
    await s.dav.to('MOVE', `${UP}/.file`, 'taken'),
    await s.dav.to('MKCOL', UP, 'big', { 'oc-total-length': 8 }),
  ]).toEqual([507, 400, 201, 412, 409, 204, 507]);
  expect(readFiles(s.folder)).toEqual({ taken: '123' });
});

test('removes an upload that is cancelled, idle for a day, or has lost its row', async () => {
  const s = await createDav();
  for (const name of ['cancelled', 'idle', 'slow']) {
    await s.dav('MKCOL', `${UP}-${name}`);
    await s.dav('PUT', `${UP}-${name}/1`, name);
  }
  expect([
    await s.dav.status('DELETE', `${UP}-cancelled`),
    await s.dav.status('PUT', `${UP}-cancelled/2`, ''),
  ]).toEqual([204, 404]);
  await s.rows(
    `UPDATE nightshift.uploads SET touched_at = now() - CASE name WHEN 'up-idle' THEN interval '25h' ELSE '23h' END`,
  );
  mkdirSync(join(stagedOf(s), crypto.randomUUID()));
  expect((await s.server.runOwn(idleUploadsJob, {})).result).toEqual({ removed: 2 });
  expect(Object.values(readFiles(stagedOf(s)))).toEqual(['slow']);
});
