// The program as a process: its streams, its exit status, its `.env` and its terminal.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/core/package.js';
import { afterTest } from '../support/cleanup.js';
import { createCli } from '../support/cli.js';
import { until } from '../support/until.js';

const HOSTILE = 'a\u001b[2J\u009b\u202eb';
const hasControls = (text) => /[\p{Cc}\u202e]/u.test(text.replaceAll('\n', ''));

async function cliWithApp(source) {
  const cli = await createCli({ NIGHTSHIFT_APPS: 'app.mjs' });
  writeFileSync(join(cli.cwd, 'app.mjs'), source);
  return cli;
}

test('--json prints one value when an app prints and keeps a timer, and on every failure', async () => {
  const cli = await cliWithApp(`
    console.log('loading');
    setInterval(() => {}, 1000);
    if (process.env.QUIT) process.exit(3);
    export default { id: 'noisy', register() { process.stdout.write('registered\\n'); } };`);
  const outcome = async (...words) => {
    const { status, stdout, stderr } = await cli.run(...words);
    return [status, JSON.parse(stdout), stderr];
  };
  const error = (message) => ({ error: { message: expect.stringContaining(message) } });
  expect(await outcome('--json', 'jobs:list')).toEqual([0, [], 'loading\nregistered\n']);
  expect(await outcome('jobs:show', '7', '--json')).toEqual([
    1,
    error('there is no job 7'),
    'loading\nregistered\nerror: there is no job 7\n',
  ]);
  expect(await outcome('statsu', '--json')).toEqual([
    2,
    error('unknown command'),
    'error: unknown command "statsu"; did you mean "status"?\n',
  ]);
  expect(await outcome('status', '--json', { QUIT: '1' })).toEqual([
    3,
    error('ended before'),
    'loading\n',
  ]);
  expect(await outcome('status', '--json', '--help')).toEqual([
    0,
    expect.stringContaining('Usage:'),
    '',
  ]);
});

test('.env is read as Windows saves it, under the real environment', async () => {
  const { DATABASE_URL } = (await createCli()).env;
  const cli = await createCli({ DATABASE_URL: undefined, NODE_ENV: 'production' });
  const text = `\ufeffPORT=wrong\r\n  # the ledger\r\nDATABASE_URL = "${DATABASE_URL}"\r\n`;
  writeFileSync(join(cli.cwd, '.env'), Buffer.from(text, 'utf16le'));
  expect(await cli.json('jobs:list', { PORT: '1' })).toEqual([]);
  expect(
    await cli.run('jobs:list', { DATABASE_URL: 'mysql://me:hunter2@127.0.0.1/jobs' }),
  ).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^error: DATABASE_URL is not a URL of the form [^\n]*\n$/),
  });
});

test('--wait gives the outcome as its status, and nobody’s control characters reach the terminal', async () => {
  const cli = await cliWithApp(`
    import { PermanentError, QueuedJob } from 'nightshift';
    const echo = ({ args }) => { if (args.fail) throw new PermanentError(args.fail); return args; };
    export default { id: 'echo', register: (app) => app.job(new QueuedJob('echo'), echo) };`);
  cli.start('worker');
  const done = await cli.run(
    'jobs:add',
    'echo',
    JSON.stringify({ text: HOSTILE }),
    '--wait',
    '--json',
  );
  expect([done.status, JSON.parse(done.stdout).result]).toEqual([0, { text: HOSTILE }]);
  const failed = await cli.run('jobs:add', 'echo', JSON.stringify({ fail: HOSTILE }), '--wait');
  expect(failed).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^Error +PermanentError: a\\u001b/m),
  });
  const [list, status, mistake] = await Promise.all([
    cli.run('jobs:list'),
    cli.run('status'),
    cli.run('status', `--${HOSTILE}`),
  ]);
  expect(list.stdout).toContain('a\\u001b[2J\\u009b');
  expect(status.stdout).toMatch(/ worker, leader +10 /);
  expect(status.stdout).not.toContain('No worker');
  expect(mistake.status).toBe(2);
  expect([done, failed, list, mistake].filter((it) => hasControls(it.stdout + it.stderr))).toEqual(
    [],
  );
});

test('a large answer reaches a pipe whole, and without a terminal nothing is deleted unasked', async () => {
  const cli = await createCli();
  const args = { text: '語'.repeat(40_000) };
  await Promise.all(
    ['a', 'b', 'c'].map((type) => cli.json('jobs:add', type, JSON.stringify(args))),
  );
  expect(await cli.run('jobs:remove', '--state', 'waiting')).toMatchObject({
    status: 2,
    stderr: 'error: Delete 3 jobs for good? Pass --yes to confirm; nothing was changed\n',
  });
  expect((await cli.json('jobs:list')).map((job) => job.args)).toEqual([args, args, args]);
});

const hasScript = spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout?.includes(
  'util-linux',
);

(hasScript ? test : test.skip)(
  'on a terminal only a yes deletes (needs script, from util-linux) [slow]',
  async () => {
    const cli = await createCli();
    await cli.json('jobs:add', 'a');
    async function answer(keys) {
      const env = {
        ...cli.env,
        NODE: process.execPath,
        MAIN: packagePath('dist/cli/main.js'),
        PATH: process.env.PATH,
      };
      const terminal = spawn('script', ['-qec', '"$NODE" "$MAIN" jobs:remove 1', '/dev/null'], {
        env,
        cwd: cli.cwd,
      });
      afterTest(() => terminal.kill('SIGKILL'));
      let screen = '';
      terminal.stdout.on('data', (text) => (screen += text));
      await until(() => screen.includes('Delete 1 job for good? [y/N]'));
      terminal.stdin.write(keys);
      const [status] = await once(terminal, 'close');
      return [status, /nothing was changed|1 job removed/.exec(screen)?.[0]];
    }
    for (const keys of ['\r', '\u0003', '\u0004'])
      expect(await answer(keys)).toEqual([1, 'nothing was changed']);
    expect(await answer('Y\r')).toEqual([0, '1 job removed']);
  },
);
