// Every command explains itself, and a mistake on the command line gets one line of advice.
import { createProgram } from '../../src/program.js';
import { packageVersion } from '../../src/core/package.js';
import { run } from './in-process.js';

test('every command is listed, and has help that names --json and --app', async () => {
  const { text: overview } = await run('--help');
  expect((await run('help')).text).toBe(overview);
  for (const name of createProgram().commands.map((command) => command.name())) {
    expect(overview).toContain(`\n  ${name} `);
    const { text } = await run(name, '--help');
    expect(text).toMatch(new RegExp(`^Usage: nightshift ${name} [^]*--json[^]*--app`));
    expect((await run('help', name)).text).toBe(text);
  }
  expect((await run('--version')).text).toBe(packageVersion());
});

test('with no command, the help is a remark and not the answer', async () => {
  const { value, notes, error } = await run();
  expect([value, notes[0], error]).toEqual([
    undefined,
    'Usage: nightshift [options] [command]',
    'InvalidInputError: name a command',
  ]);
});

test.each([
  ['jobs:lst', 'unknown command "jobs:lst"; did you mean "jobs:list"?'],
  ['jobs cancel 1', 'unknown command "jobs"; did you mean "jobs:cancel"?'],
  ['STATUS', 'unknown command "STATUS"; did you mean "status"?'],
  ['frobnicate', 'unknown command "frobnicate"; see nightshift --help'],
  ['jobs:list --stat failed', "unknown option '--stat'; did you mean --state?"],
  ['status --password=hunter2', "unknown option '--password'; see nightshift status --help"],
  ['jobs:show', "missing required argument 'id'; see nightshift jobs:show --help"],
  ['status now', "too many arguments for 'status'"],
  ['jobs:list --state faild', '"faild" is not a job state; did you mean "failed"?'],
  ['jobs:list --limit 0', '--limit must be a whole number from 1 to 100000, got "0"'],
  [
    'jobs:add a --priority high',
    '--priority must be a whole number from -500000 to 500000, got "high"',
  ],
  ['worker --queues ,', 'expected names separated by commas'],
  ['serve --port 70000', '--port must be a number from 0 to 65535'],
])('%s is invalid input', async (line, message) => {
  expect((await run(...line.split(' '))).error).toContain(`InvalidInputError: ${message}`);
});
