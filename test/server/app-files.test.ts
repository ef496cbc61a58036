// Loading an app's file in a host's process, where no module hook may be installed.
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { createFolder } from '../support/folders.js';

const built = (name) => JSON.stringify(pathToFileURL(packagePath(`build/${name}.js`)).href);

/** In a process of its own, because that of the tests has hooks for TypeScript. */
async function load(files, { before = '' } = {}) {
  const main = `
    import { loadConfig } from ${built('core/config')};
    import { addAppFile } from ${built('server/app-files')};
    import { Server } from ${built('server/server')};
    ${before}
    const server = new Server({ config: loadConfig({}) });
    await addAppFile(server, ${JSON.stringify(Object.keys(files)[0])}).then(
      () => console.log([...server.registry.jobs.keys()].join()),
      (error) => console.log(error.message),
    );`;
  const cwd = createFolder({ ...files, 'main.mjs': main });
  const { status, stdout, stderr } = await spawnNode(['main.mjs'], { cwd }).ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.replaceAll(`${cwd}/`, '').trim();
}

const appOf = (type) =>
  `defineApp({ id: 'shop', register: (app) => app.job(new QueuedJob(${type}), () => {}) })`;
const IMPORTS = `import { defineApp, QueuedJob } from 'nightshift';`;

test.each([
  ['app.mjs', `${IMPORTS} export default ${appOf("'greet'")};`],
  [
    'app.cjs',
    `const { defineApp, QueuedJob } = require('nightshift'); module.exports = ${appOf("'greet'")};`,
  ],
  [
    'app.ts',
    `${IMPORTS} const type: string = await Promise.resolve('greet'); export default [${appOf('type')}];`,
  ],
  ['app.cts', `${IMPORTS} enum Type { Greet = 'greet' } export default ${appOf('Type.Greet')};`],
])('%s loads, even outside any project', async (name, source) => {
  expect(await load({ [name]: source })).toBe('greet');
});

test('TypeScript can import a type like a value, a file by its compiled name, and by the paths of tsconfig.json', async () => {
  const files = {
    'app.mts': `${IMPORTS}
      import { verb, Verb } from './verb.js';
      import { noun } from '@/noun';
      const first: Verb = verb;
      export default ${appOf("first + ':' + noun")};`,
    'verb.ts': `export type Verb = string; export const verb = 'send';`,
    'lib/noun.ts': `export const noun = 'mail';`,
    'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
  };
  expect(await load(files)).toBe('send:mail');
});

test.each(['{}', '{ "type": "commonjs" }', '{ "type": "module" }'])(
  'a .ts file loads without a warning beside the package.json %s',
  async (manifest) => {
    const app = `${IMPORTS} export default ${appOf("'greet' as string")};`;
    expect(await load({ 'app.ts': app, 'package.json': manifest })).toBe('greet');
  },
);

test('an app in TypeScript shares its JavaScript modules with the host', async () => {
  const files = {
    'app.mts': `${IMPORTS} import { state } from './state.mjs'; export default ${appOf('state.type')};`,
    'state.mjs': `export const state = { type: 'fresh' };`,
  };
  const before = `(await import('./state.mjs')).state.type = 'shared';`;
  expect(await load(files, { before })).toBe('shared');
});

test.each([
  [
    'throws',
    { 'app.mts': `\nthrow new Error('no key' as string);` },
    /^cannot load the app app.mts, line 2: no key$/,
  ],
  [
    'is no TypeScript',
    { 'app.mts': 'export default {{;' },
    /^cannot load the app app.mts, line 1: .*Unexpected token/,
  ],
  [
    'lacks a package',
    { 'app.mjs': `import 'left-pad';` },
    /^cannot load the app app.mjs.*Cannot find .* 'left-pad'/,
  ],
  [
    'exports no app',
    { 'app.mts': 'export const a: number = 1;' },
    /must have `export default defineApp/,
  ],
])('a file that %s is named, with the cause', async (_, files, message) => {
  expect(await load(files)).toMatch(message);
});

test('a file that fails while it runs is not run a second time', async () => {
  const source = `console.log('ran'); await import('left-pad');`;
  expect(await load({ 'app.mjs': source })).toMatch(/^ran\ncannot load the app app.mjs.*left-pad/);
});
