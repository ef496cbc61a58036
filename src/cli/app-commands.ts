// Adds the commands of apps to the program. Apps are loaded for that only when no built-in command is named.
import { isatty } from 'node:tty';
import { parseArgs } from 'node:util';
import type { Command } from 'commander';
import { readEnvironment } from '../core/config.js';
import { InvalidInputError, NightshiftError, quote } from '../core/errors.js';
import type { AppCommand, CommandContext } from '../server/platform/command.js';
import type { Server } from '../server/server.js';
import { command, commandLineOf, openServer, out, withServer, type Program } from './command.js';

export async function addAppCommands(program: Program, argv: string[]): Promise<void> {
  const isBuiltIn = (name?: string) => program.commands.some((it) => it.name() === name);
  const named = argv.find((word) => word !== '--json' && word !== 'help');
  const mayBeOfApp = named === undefined || /:|^(-h|--help|--app\b)/.test(named);
  if (isBuiltIn(named) || !mayBeOfApp) return;
  const { values } = parseArgs({
    args: argv,
    strict: false,
    options: { app: { type: 'string', multiple: true } },
  });
  const files = values.app?.filter((it) => typeof it === 'string') ?? [];
  if (files.length === 0 && !readEnvironment().NIGHTSHIFT_APPS?.trim()) return;

  const server = (program.server = await openServer(program, files));
  program.commandsGroup('Apps:');
  for (const declared of server.registry.platform.commands) {
    if (isBuiltIn(declared.name))
      throw new InvalidInputError(
        `an app's command cannot be named ${declared.name}, which is built in`,
      );
    const added = command(program, declared.name, declared.description);
    for (const [name, about] of Object.entries(declared.arguments ?? {}))
      added.argument(name, about);
    for (const [flags, about] of Object.entries(declared.options ?? {})) added.option(flags, about);
    added.option('--yes', 'answer yes to every question that asks for it');
    added.action(() => withServer(server, () => run(declared, added, server)));
  }
  for (const app of server.registry.apps) {
    if (program.builtIn.withCommands.includes(app)) continue;
    program.commandsGroup('Apps:');
    app.commands?.(commandLineOf(program));
  }
}

async function run(declared: AppCommand<Server>, parsed: Command, server: Server): Promise<void> {
  const options = parsed.opts<CommandContext<Server>['options']>();
  const args = parsed.registeredArguments.map(
    (it, index) =>
      [
        it.name().replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase()),
        parsed.processedArgs[index] as string | string[] | undefined,
      ] as const,
  );
  const interactive = isatty(0);
  let value: unknown = null;
  const status = await declared.run({
    server,
    args: Object.fromEntries(args),
    options,
    interactive,
    print: (line) => (out.json ? out.note(line) : out.result(line, () => line.split('\n'))),
    result: (given) => void (value = given),
    async ask(question, fallback) {
      const answer = interactive ? await out.ask(`${question} `) : fallback;
      if (answer !== undefined) return answer === '' ? (fallback ?? '') : answer;
      throw new InvalidInputError(`${quote(question)} needs an answer, and there is no terminal`);
    },
    confirm: (question) => out.agrees(question, options.yes === true),
  });
  if (out.json) out.result(value, () => []);
  if (typeof status !== 'number') return;
  if (!Number.isInteger(status) || status < 0 || status > 255)
    throw new NightshiftError(
      `${declared.name} gave the exit status ${status}, which must be from 0 to 255`,
    );
  process.exitCode = status;
}
