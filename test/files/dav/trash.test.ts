import { readFiles } from '../service.js';
import { createDav, FILES, ROOT } from '../../support/dav.js';

const BIN = `${ROOT}/trashbin/alice`;

test('lists, reads, restores, removes and empties', async () => {
  const s = await createDav({ 'd/a & b.txt': 'A', 'e/inner': 'I', f: 'F', g: 'G' });
  for (const path of ['d/a%20%26%20b.txt', 'e', 'f', 'g']) await s.dav('DELETE', path);
  const { text } = await s.dav('PROPFIND', `${BIN}/trash`);
  expect(text).toMatch(
    /filename>a &amp; b.txt<.*original-location>d\/a &amp; b.txt<.*deletion-time>\d{10}</,
  );
  const [, a, e, f] = [...text.matchAll(/href>(\/.*?)</g)].map((it) => it[1]);
  expect((await s.dav('PROPFIND', e)).text).toContain(`${e}inner`);
  expect([(await s.dav('GET', a)).text, (await s.dav('GET', `${e}inner`)).text]).toEqual([
    'A',
    'I',
  ]);
  expect([
    await s.dav.status('DELETE', `${e}inner`),
    await s.dav.to('MOVE', a, 'elsewhere'),
  ]).toEqual([403, 403]);

  const restored = await s.dav('MOVE', a, '', { destination: `${BIN}/restore/whatever` });
  expect([restored.status, restored.headers.location]).toEqual([201, `${FILES}/d/a%20%26%20b.txt`]);
  expect(await s.dav.status('DELETE', f)).toBe(204);
  expect(await s.server.trash.list('alice')).toHaveLength(2);
  expect(await s.dav.status('DELETE', `${BIN}/trash`)).toBe(204);
  expect(readFiles(s.folder)).toEqual({ 'd/a & b.txt': 'A' });
});
