// Each test runs in exactly one tier, and the totals of `.ci/run` notice when one does not.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/core/package.js';
import { spawnNode } from './cli.js';
import { createFolder } from './folders.js';

async function totalsIn(folder) {
  const args = [packagePath('.ci/totals.js'), 'test', 'fast.json', 'slow.json'];
  const { status, stdout } = await spawnNode(args, { cwd: folder }).ended;
  return [status, ...stdout.replaceAll(`${folder}/`, '').trim().split('\n')];
}

test('Jest gives each test to one tier, and a file leaves no global state to the next [slow]', async () => {
  const leaveTraces = `
    import { jest } from '@jest/globals';
    import { Agent, getGlobalDispatcher } from 'undici';
    const found = [process.env.TRACE, Math.random.mock, setTimeout.clock];
    process.env.TRACE = 'left';
    jest.spyOn(Math, 'random');
    jest.useFakeTimers();
    function isClean() {
      expect(found).toEqual([undefined, undefined, undefined]);
      expect(getGlobalDispatcher()).not.toBeInstanceOf(Agent);
    }`;
  const folder = createFolder({
    'package.json': '{ "type": "module" }',
    'test/mixed.test.ts': `${leaveTraces}
      test('plain', isClean);
      test('marked [slow]', isClean);
      describe('group [slow]', () => test('inside', isClean));`,
    'test/plain.test.ts': `${leaveTraces} test('alone', isClean);`,
    'test/package/listed.test.ts': `test('by its path', () => {});`,
  });
  for (const part of ['jest.config.js', 'test/support/tiers.js', 'test/support/runner'])
    cpSync(packagePath(part), join(folder, part), { recursive: true });
  for (const name of ['start-servers.js', 'stop-servers.js', 'cleanup.ts'])
    writeFileSync(join(folder, 'test/support', name), 'export default () => {};');
  symlinkSync(packagePath('node_modules'), join(folder, 'node_modules'));

  async function passedIn(tier) {
    const jest = ['node_modules/jest/bin/jest.js', '-i', '--json', `--outputFile=${tier}.json`];
    await spawnNode(jest, { cwd: folder, env: { TEST_TIER: tier } }).ended;
    const { testResults } = JSON.parse(readFileSync(join(folder, `${tier}.json`), 'utf8'));
    const tests = testResults.flatMap((file) => file.assertionResults);
    return tests.flatMap(({ status, title }) => (status === 'passed' ? title : [])).sort();
  }
  expect(await passedIn('fast')).toEqual(['alone', 'plain']);
  expect(await passedIn('slow')).toEqual(['by its path', 'inside', 'marked [slow]']);
  expect(await totalsIn(folder)).toEqual([0, '5 passed, 0 failed, 0 skipped']);
});

test('the totals fail for a test that ran twice, never, or without passing', async () => {
  const folder = createFolder({ 'test/a.test.ts': '', 'test/b.test.ts': '', 'test/c.test.js': '' });
  const suite = (file, statuses, status = 'passed') => ({
    name: join(folder, 'test', file),
    status,
    assertionResults: statuses.map((it, index) => ({ status: it, fullName: `test ${index}` })),
  });
  const reports = {
    'fast.json': [suite('a.test.ts', ['passed', 'passed', 'disabled', 'pending', 'disabled'])],
    'slow.json': [
      suite('a.test.ts', ['disabled', 'passed', 'disabled', 'disabled', 'failed'], 'failed'),
      suite('b.test.ts', [], 'failed'),
    ],
  };
  for (const [name, testResults] of Object.entries(reports))
    writeFileSync(join(folder, name), JSON.stringify({ testResults }));
  expect(await totalsIn(folder)).toEqual([
    1,
    'error: both tiers ran "test 1" in test/a.test.ts',
    'error: neither tier ran "test 2" in test/a.test.ts',
    'error: "test 3" in test/a.test.ts was skipped',
    'error: "test 4" in test/a.test.ts failed',
    'error: test/b.test.ts failed outside its tests',
    'error: no tier loaded test/c.test.js',
    '1 passed, 3 failed, 3 skipped',
  ]);
});
