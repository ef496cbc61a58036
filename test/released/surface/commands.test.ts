// Every command of the release is still there, with its arguments and flags.
import { released, today } from '../builds.js';
import { lostInCommand } from './commands.js';

const program = (await released.load('build/cli/program.js')).createProgram();
const helpOf = (name) => program.commands.find((it) => it.name() === name).helpInformation();

test('no command, argument or flag is lost', async () => {
  const cli = await today.createCli({ DATABASE_URL: 'none' });
  const losses = lostInCommand(program.helpInformation(), (await cli.run('--help')).stdout);
  expect(program.commands.length).toBeGreaterThan(50);
  for (const name of program.commands.map((it) => it.name())) {
    const { stdout } = await cli.run(name, '--help');
    losses.push(...lostInCommand(helpOf(name), stdout).map((loss) => `${name}: ${loss}`));
  }
  expect(losses).toEqual([]);
}, 300_000);

test.each([
  ['jobs:add', /^[^]*/, '', 'jobs:add is gone'],
  ['jobs:add', /^[^]*/, program.helpInformation(), 'jobs:add is gone'],
  ['jobs:add', '[json]', '<json>', 'it needs more arguments'],
  ['jobs:add', ' [json]', '', 'it takes fewer arguments'],
  ['queues:pause', '[queues...]', '[queue]', 'it takes fewer arguments'],
  ['jobs:add', '  --no-merge', '  --separate', '--no-merge is gone'],
  ['jobs:cancel', '-y, --yes', '--yes', '-y is gone'],
  ['jobs:add', '--wait ', '--wait <time>', '--wait needs a value'],
  ['jobs:add', '--priority <n>', '--priority', '--priority takes its value otherwise'],
])('the comparison notices a change to %s (%#)', (name, text, replacement, loss) => {
  expect(lostInCommand(helpOf(name), helpOf(name).replace(text, replacement))).toEqual([loss]);
});

test('the comparison accepts additions', () => {
  const more = helpOf('jobs:add')
    .replace('jobs:add [options] <type> [json]', 'jobs:add|add [options] [type] [json] [more...]')
    .replace('  --wait ', '  --tag <name>  a tag\n  -w, --wait ');
  expect(more).toMatch(/\|add[^]*--tag/);
  expect(lostInCommand(helpOf('jobs:add'), more)).toEqual([]);
});
