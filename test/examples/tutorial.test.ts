// Follows the tutorial as it is written: saves its files, types its commands, and compares what they print.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packagePath } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { createDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';
import { until } from '../support/until.js';

const read = (path) => readFileSync(packagePath(path), 'utf8');
const PROGRAM = packagePath(JSON.parse(read('package.json')).bin.nightshift);

/** A step is a block of code, with the name to save it under or the output that is shown after it. */
const STEP =
  /(?:Save\sthis\sas\s`(\S+)`:\n\n)?```(?:js|sh)\n([^]*?)```(?:\n\n```text\n([^]*?)```)?/g;
const STEPS = [...read('docs/tutorial/README.md').matchAll(STEP)].map(([, file, code, shown]) => ({
  file,
  code,
  shown: shown?.trim().split('\n') ?? [],
}));

async function createReader() {
  const cwd = createFolder();
  const env = { PATH: process.env.PATH, DATABASE_URL: await createDatabaseUrl(), PORT: '0' };
  let lastId;
  let secondTerminal;

  // Installing from a tarball has a test of its own, in test/package.
  function install() {
    writeFileSync(join(cwd, 'package.json'), '{"type":"module"}');
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(packagePath('.'), join(cwd, 'node_modules/nightshift'));
  }

  async function restart(args) {
    secondTerminal?.kill('SIGINT');
    if (secondTerminal) expect(await secondTerminal.ended).toMatchObject({ status: 0 });
    secondTerminal = spawnNode([PROGRAM, ...args], { cwd, env });
    await secondTerminal.logged(/worker started/);
  }

  async function type(code) {
    const script = code.replace(/\bID\b/, lastId).replaceAll('npx nightshift', 'node "$0"');
    const { stdout } = await promisify(execFile)('sh', ['-ec', script, PROGRAM], { cwd, env });
    lastId = /^Added job (\d+)/.exec(stdout)?.[1] ?? lastId;
    return stdout;
  }

  async function follow({ file, code, shown }) {
    if (file) return writeFileSync(join(cwd, file), code);
    if (code.includes('npm install')) return install();
    const [, service] = /^npx nightshift ((?:worker|start) .*)/.exec(code) ?? [];
    if (service) return restart(service.split(' '));

    // A reader is slower than the worker, so the test looks again until the worker has caught up.
    const looks = /^npx nightshift jobs:(list|show)/.test(code);
    if (looks)
      await until(async () => {
        const printed = await type(code);
        return shown.every((line) => printed.includes(line));
      });
    else {
      const printed = await type(code);
      for (const line of shown) expect(printed).toContain(line);
    }
  }

  return { follow, lastService: () => secondTerminal };
}

test('a reader who follows the tutorial sees what it shows', async () => {
  expect(STEPS.filter(({ shown }) => shown.length > 0).length).toBeGreaterThan(5);
  const reader = await createReader();
  for (const step of STEPS) await reader.follow(step);
  await until(() => /http:\/\/127\.0\.0\.1:\d+\/\S+/.test(reader.lastService().stderr));
}, 120_000);

test('the files of the tutorial are whole examples, apart from their opening comments', () => {
  const saved = STEPS.filter(({ file }) => file);
  expect(saved).not.toEqual([]);
  for (const { file, code } of saved)
    expect(code).toBe(read(`examples/tutorial/${file}`).replace(/^(\/\/.*\n)+/, ''));
});
