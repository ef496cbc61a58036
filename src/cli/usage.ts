// Makes commander's help and usage errors follow the same rules as all other output.
import type { Command, CommanderError } from 'commander';
import { InvalidInputError, quote } from '../core/errors.js';
import { nearest } from '../core/nearest.js';
import type { Output } from './output.js';

/** Runs the command that `argv` names. A mistake in it is thrown as an InvalidInputError. */
export async function runProgram(program: Command, argv: string[], out: Output): Promise<void> {
  let help = '';
  for (const command of [program, ...program.commands]) {
    const collect = (text: string) => (help += text);
    command.configureOutput({ writeOut: collect, writeErr: collect, outputError: () => undefined });
    command.exitOverride((error) => {
      throw error.exitCode === 0 ? new Answered() : complaint(program, command, error);
    });
  }
  // Flags normally follow the command, but `--json COMMAND` and `help COMMAND` are accepted too.
  const ordered = argv[0] === '--json' ? withFlag(argv.slice(1), '--json') : argv;
  // The zone of a window, such as -03:00, would be taken for a flag.
  const words =
    ordered[0] === 'config:set'
      ? ordered.map((word) => word.replace(/^-\d\d?:\d\d$/, 'UTC$&'))
      : ordered;
  try {
    await program.parseAsync(words[0] === 'help' ? withFlag(words.slice(1), '--help') : words, {
      from: 'user',
    });
  } catch (error) {
    const lines = help.trimEnd().split('\n');
    if (error instanceof Answered) return out.result(help.trimEnd(), () => lines);
    if (help) for (const line of [...lines, '']) out.note(line);
    throw error;
  }
}

/** The parser has printed help or the version, and there is nothing more to do. */
class Answered extends Error {}

function withFlag([name, ...rest]: string[], flag: string): string[] {
  if (name === undefined) return flag === '--help' ? [flag] : [];
  return [name, flag, ...rest];
}

function complaint(program: Command, command: Command, error: CommanderError): InvalidInputError {
  const seeHelp = `see nightshift ${command === program ? '' : `${command.name()} `}--help`;
  if (error.code === 'commander.help') return new InvalidInputError('name a command');
  if (error.code === 'commander.unknownCommand') {
    const names = program.commands.map((it) => it.name());
    const [given = '', next = ''] = program.args;
    const meant = names.find((it) => it === `${given}:${next}`) ?? nearest(given, names);
    return new InvalidInputError(
      `unknown command ${quote(given)}; ${meant ? `did you mean "${meant}"?` : seeHelp}`,
    );
  }
  const [, problem = '', meant] =
    /^(?:error: )?([^]*?)\.?(?:\n\(Did you mean (.*)\?\))?$/.exec(error.message) ?? [];
  // The value of a mistyped flag may be a secret.
  const shown = problem.replace(/^(unknown option '[^=]*)=[^]*/, "$1'");
  return new InvalidInputError(`${shown}; ${meant ? `did you mean ${meant}?` : seeHelp}`);
}
