// Every export of the release is still there, and no type of it has narrowed.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createFolder } from '../../support/folders.js';
import { released, today } from '../builds.js';
import { lostTypes } from './types.js';

const manifestOf = (build) => JSON.parse(readFileSync(build.path('package.json'), 'utf8'));
const [before, after] = [released, today].map(manifestOf);
const ENTRIES = Object.keys(before.exports).filter((entry) => before.exports[entry].types);

test('the package has the same name, entry points and programs', () => {
  expect(after.name).toBe(before.name);
  for (const part of ['exports', 'bin'])
    expect(Object.keys(after[part])).toEqual(expect.arrayContaining(Object.keys(before[part])));
});

describe.each(ENTRIES)('the entry point "%s"', (entry) => {
  test('exports every value that it did', async () => {
    const kinds = (module) =>
      Object.fromEntries(Object.entries(module).map(([name, value]) => [name, typeof value]));
    const old = kinds(await released.load(before.exports[entry].default));
    expect(old).not.toEqual({});
    expect(kinds(await today.load(after.exports[entry].default))).toMatchObject(old);
  });

  // Each is compiled alone, because a member that another one merges in would be missing for its users.
  test('has lost no type', () => {
    const files = [
      released.path(before.exports[entry].types),
      today.path(after.exports[entry].types),
    ];
    expect(lostTypes(...files)).toEqual([]);
  }, 240_000);
});

describe("the comparison, on a changed copy of the release's declarations,", () => {
  /** Each edit is `[file, text, replacement]`. */
  function lossesAfter(edits) {
    const folder = createFolder({ 'package.json': '{ "type": "module" }' });
    cpSync(released.path('dist'), join(folder, 'dist'), { recursive: true });
    symlinkSync(today.path('node_modules'), join(folder, 'node_modules'));
    for (const [file, text, replacement] of edits) {
      const path = join(folder, `dist/${file}.d.ts`);
      const source = readFileSync(path, 'utf8');
      expect(source).toMatch(text);
      writeFileSync(path, source.replace(text, replacement));
    }
    return lostTypes(released.path('dist/index.d.ts'), join(folder, 'dist/index.d.ts')).join('\n');
  }

  test('names what has gone or narrowed', () => {
    const losses = lossesAfter([
      ['index', 'export { respond }', 'export {}'],
      ['index', 'export type { Duration }', 'export type {}'],
      ['definitions/options', /backoff\?: .*/, ''],
      ['definitions/options', "'none' | 'process'", "'none'"],
      ['storage/backend', 'personal?:', 'personal:'],
      ['storage/driver', 'makeFolder(', 'flush(): void; makeFolder('],
      ['accounts/users', 'list(): ', 'list(page: number): '],
      ['files/files', 'room(path: string): Promise<number', '$& | null'],
      ['core/emitter', /forwardTo.*/, ''],
    ]);
    for (const loss of [
      /^respond is gone/m,
      /^Duration is gone/m,
      /\.backoff is gone/,
      /\.isolation can no longer be "process"/,
      /\.personal is now required/,
      /\.flush is new, and required/,
      /\.list\(\) needs more arguments/,
      /\.room\(\) can now be null/,
      /\.forwardTo is gone/,
    ])
      expect(losses).toMatch(loss);
  }, 240_000);

  test('accepts additions, and a member that is now merged in from another file', () => {
    const merged = `declare module './server/server.js' {
      interface Server { readonly files: import('./files/files.js').Files }
    }`;
    const losses = lossesAfter([
      ['server/server', /get files\(\).*/, 'get uptime(): number;'],
      ['index', /$/, `${merged}\nexport declare const more: number;`],
      ['definitions/options', "'none' | 'process'", "$& | 'thread'; jitter?: number"],
      ['definitions/job', 'readonly type: string;', '$& describe(): string;'],
      ['ledger/job', '"cancelled"', '$&, "blocked"'],
      ['accounts/users', 'list(): ', 'list(page?: number): '],
    ]);
    expect(losses).toBe('');
  }, 240_000);
});
