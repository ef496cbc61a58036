// The file service knows jobs only through the client. `npm run lint` checks its imports.
import { readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '../../src/core/package.js';

const read = (path) => readFileSync(packagePath(path), 'utf8');

const ENGINE_TABLES = [...read('prisma/engine.prisma').matchAll(/@@map\("(\w+)"\)/g)].map(
  ([, name]) => name,
);

test("no SQL of the file service names one of the engine's tables", () => {
  expect(ENGINE_TABLES.filter((name) => name.includes('job'))).not.toEqual([]);
  const naming = RegExp(`nightshift\\.(\\w*jobs|${ENGINE_TABLES.join('|')})\\b`, 'g');
  const sources = ['src/storage', 'src/files', 'src/jobs/files'].flatMap((folder) =>
    readdirSync(packagePath(folder), { recursive: true })
      .filter((path) => path.endsWith('.ts'))
      .map((path) => `${folder}/${path}`),
  );
  expect(sources).toContain('src/files/scan/record.ts');
  const found = sources.flatMap((path) =>
    (read(path).match(naming) ?? []).map((it) => `${path}: ${it}`),
  );
  expect(found).toEqual([]);
});
