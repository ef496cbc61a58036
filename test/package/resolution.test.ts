// The types of the installed packages, under each way in which TypeScript finds modules.
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { packagePath } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { createProject, installed, PACKAGES } from '../support/packages.js';

jest.setTimeout(300_000);

const USE = `
  import { defineApp, QueuedJob, z } from 'PACKAGE';
  import { createClient } from 'PACKAGE/client';
  import { createTestbed } from 'PACKAGE/testing';
  import { createWorker } from 'PACKAGE/worker';

  declare module 'PACKAGE' {
    interface Services { answer: number }
  }
  export const greet = new QueuedJob('greet', { args: z.object({ name: z.string() }) });
  export const app = defineApp({
    id: 'shop',
    register: (app) => app.job(greet, ({ args, server }) => args.name.repeat(server.service('answer'))),
  });
  export async function use() {
    const jobs = await createClient();
    await jobs.add(greet, { name: 'Ada' });
    // @ts-expect-error -- so the types are not \`any\`
    await jobs.add(greet, { name: 1 });
    await createTestbed({ apps: [app, { id: 'inline', register: (it) => it.job(greet, () => {}) }] });
    await (await createWorker({ apps: [app] })).stop();
  }`;

async function errorsOf(names, files, options) {
  const compilerOptions = {
    target: 'es2022',
    strict: true,
    noEmit: true,
    types: ['node'],
    typeRoots: [join(await installed(names[0]), '@types')],
    ...options,
  };
  const tsconfig = JSON.stringify({ compilerOptions, files: Object.keys(files) });
  const cwd = await createProject(names, { ...files, 'tsconfig.json': tsconfig });
  const tsc = packagePath('node_modules/typescript/bin/tsc');
  const { stdout, stderr } = await spawnNode([tsc], { cwd }).ended;
  return stdout + stderr;
}

describe.each(PACKAGES)('%s', (name) => {
  const use = USE.replaceAll('PACKAGE', name);

  test('node16, from an ES module and from CommonJS, with every declaration checked', async () => {
    const files = { 'esm.mts': use, 'cjs.cts': use };
    expect(await errorsOf([name], files, { module: 'node16', skipLibCheck: false })).toBe('');
  });

  test.each([
    ['bundler', { module: 'esnext' }],
    ['node10', { module: 'commonjs', ignoreDeprecations: '6.0' }],
  ])('%s', async (moduleResolution, options) => {
    const all = { moduleResolution, skipLibCheck: true, ...options };
    expect(await errorsOf([name], { 'use.ts': use }, all)).toBe('');
  });
});

test('the definitions and apps of each package fit the functions of the other', async () => {
  const mixed = (defining, running) =>
    USE.replaceAll('PACKAGE/', `${running}/`).replaceAll('PACKAGE', defining);
  const files = { 'one.mts': mixed(...PACKAGES), 'other.mts': mixed(...PACKAGES.toReversed()) };
  expect(await errorsOf(PACKAGES, files, { module: 'node16', skipLibCheck: true })).toBe('');
});
