// Today's build upgrades a home folder that the release made, with its embedded database.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createFolder } from '../../support/folders.js';
import { makeJpeg } from '../../support/images.js';
import { released, today } from '../builds.js';

test("after the release's `start FOLDER`, today's keeps the index and adds new photos to it", async () => {
  const first = await makeJpeg({ camera: 'Test One', takenAt: '2021:04:11 15:47:53' });
  const pictures = join(createFolder({ 'Pictures/a.jpg': first }), 'Pictures');
  const list = (cli) => cli.json('files:list', '/admin/files/Pictures', '--metadata');
  const takenWith = (value) => ({ metadata: { 'photos-camera': { value } } });

  const old = await released.createCli({ DATABASE_URL: '', PORT: '0' });
  await old.json('start', pictures, '--until-idle');
  const [indexed] = await list(old);
  expect(indexed).toMatchObject(takenWith('Test One'));
  const mounts = await old.json('mounts:list');

  writeFileSync(join(pictures, 'b.jpg'), await makeJpeg({ camera: 'Test Two' }));
  const cli = await today.createCli(old.env);
  const service = cli.start('start', pictures);
  expect((await service.logged(/^scanned/)).msg).toMatch(/1 added, 0 updated, 0 removed/);
  await service.logged(/scans and metadata are done/);
  expect(await list(cli)).toMatchObject([indexed, takenWith('Test Two')]);
  expect((await cli.json('mounts:list')).map((it) => it.id)).toEqual(mounts.map((it) => it.id));
  service.kill('SIGINT');
  expect((await service.ended).status).toBe(0);
}, 240_000);
