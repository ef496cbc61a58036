// What all commands share: the common flags, and opening and closing the server.
import { Command } from 'commander';
import { settlesWithin } from '../core/clock.js';
import { loadConfig, readEnvironment } from '../core/config.js';
import { InvalidInputError, quote } from '../core/errors.js';
import { showStatusLine } from '../core/status-line.js';
import type { App, CommandLine } from '../server/app.js';
import type { Server } from '../server/server.js';
import { collect } from './flags.js';
import { Output } from './output.js';

export interface Invocation<Options> {
  server: Server;
  out: Output;
  options: Options;
}

export interface BuiltInApps {
  /** The apps whose commands `--help` always lists. They must be quick to import. */
  withCommands: App[];
  load: () => Promise<App[]>;
}

/** The root of all commands, through which they find the built-in apps. */
export class Program extends Command {
  /** Set if the apps had to be loaded to learn their commands. They are not loaded a second time. */
  server: Server | undefined;

  constructor(readonly builtIn: BuiltInApps) {
    super('nightshift');
  }
}

/**
 * Shared by the whole process, so that the error handler knows whether a result was already
 * printed.
 */
export const out = new Output(
  process.argv.slice(0, (process.argv.indexOf('--') + 1 || Infinity) - 1).includes('--json'),
);

const CLOSE_WITHIN_MS = 2000;

/** Declares a command such as `jobs:show <id>`, with the flags that every command takes. */
export function command(program: Command, usage: string, description: string): Command {
  return program
    .command(usage)
    .description(description)
    .option('--json', 'print one JSON value and nothing else')
    .option('--app <file>', 'load an app, in JavaScript or TypeScript (repeatable)', collect);
}

export function commandLineOf(program: Program): CommandLine {
  return {
    heading: (text) => void program.commandsGroup(text),
    command: (usage, description) => {
      const [name = ''] = usage.split(' ');
      // Apps are not loaded for a word without a colon, so that a mistyped `status` answers at once.
      if (!name.includes(':'))
        throw new InvalidInputError(
          `an app's command needs a name with a colon, such as "notes:show", got ${quote(name)}`,
        );
      if (program.commands.some((it) => it.name() === name))
        throw new InvalidInputError(`there is already a command ${quote(name)}`);
      return command(program, usage, description);
    },
    action,
  };
}

/**
 * Makes the action of a command. `run` gets the command's arguments after the invocation, and sets
 * `process.exitCode` or throws to fail. A service logs to standard output; other commands do not.
 */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- commander's arguments are untyped
export function action<Options extends object = object, Arguments extends unknown[] = []>(
  run: (invocation: Invocation<Options>, ...args: Arguments) => Promise<void>,
  { service = false } = {},
): (this: Command) => Promise<void> {
  return async function (this: Command) {
    const options = this.opts<Options & { app?: string[] }>();
    const program = programOf(this);
    const server = program.server ?? (await openServer(program, options.app, { service }));
    await withServer(server, () =>
      run({ server, out, options }, ...(this.processedArgs as Arguments)),
    );
  };
}

function programOf(command: Command | null): Program {
  if (!command) throw new Error('the command belongs to no program');
  return command instanceof Program ? command : programOf(command.parent);
}

/** `files` are the apps that were named by --app. */
export async function openServer(
  { builtIn }: Program,
  files: string[] = [],
  { service = false } = {},
): Promise<Server> {
  // Apps read their own settings from the environment, and expect those of .env there too.
  const config = loadConfig(Object.assign(process.env, readEnvironment()));
  // Loaded here, so that --help and a mistyped command answer at once.
  const { createServer } = await import('../server/load-apps.js');
  const apps = [...config.apps, ...files];
  return createServer(
    { config: { ...config, apps }, logTo: service && !out.json ? 'stdout' : 'stderr' },
    await builtIn.load(),
  );
}

/** Closes the server afterwards. */
export async function withServer(server: Server, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } finally {
    showStatusLine('');
    // A connection to a server that has gone silent must not keep the process from ending.
    const isEmbedded = server.options.config.databaseUrl === 'embedded';
    await settlesWithin(isEmbedded ? 5 * CLOSE_WITHIN_MS : CLOSE_WITHIN_MS, server.close());
  }
}
