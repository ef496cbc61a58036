// The list of commands, in the order of `--help`.
import type { Command } from 'commander';
import { packageVersion } from '../core/package.js';
import { commandLineOf, Program, type BuiltInApps } from './command.js';
import { configCommands } from './config.js';
import { databaseCommands } from './database.js';
import { jobChangeCommands } from './job-changes.js';
import { jobCommands } from './jobs.js';
import { l10nCommands } from './l10n.js';
import { queueCommands } from './queues.js';
import { serviceCommands } from './services.js';
import { setupChecksCommand } from './setupchecks.js';
import { statusCommand } from './status.js';
import { userCommands } from './users.js';

export function buildProgram(builtIn: BuiltInApps): Program {
  const program = new Program(builtIn)
    .description('Background jobs on PostgreSQL and BullMQ, with those of a file service built in.')
    .version(packageVersion())
    .helpCommand(false)
    .exitOverride()
    .addHelpText(
      'after',
      '\nEvery command takes --help, --json and --app.\nExit status: 0 success, 1 failure, 2 invalid input.',
    );
  const addGroup = (heading: string, ...declarations: ((program: Command) => void)[]) => {
    program.commandsGroup(heading);
    for (const declare of declarations) declare(program);
  };
  addGroup('Services:', serviceCommands);
  addGroup('Jobs:', statusCommand, jobCommands, jobChangeCommands, queueCommands);
  addGroup('Users:', userCommands);
  for (const app of builtIn.withCommands) app.commands?.(commandLineOf(program));
  addGroup('Settings:', configCommands, setupChecksCommand);
  addGroup('Database:', databaseCommands);
  addGroup('Translation:', l10nCommands);
  return program;
}
