// Runs the command that the process was started with, and turns its failure into one message and a status.
import {
  errorCode,
  errorMessage,
  InvalidInputError,
  isError,
  NightshiftError,
} from '../core/errors.js';
import { printableLines } from '../core/terminal.js';
import { addAppCommands } from './app-commands.js';
import { out, type Program } from './command.js';
import { runProgram } from './usage.js';

export async function runAsProcess(program: Program): Promise<never> {
  // A closed pipe is not a failure: a reader such as `head` has simply read enough.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error) => {
      if (errorCode(error) !== 'EPIPE') process.exit(1);
    });
  }

  if (out.json) {
    out.reserveStandardOutput();
    // An app can end the process by itself, or by an error that nothing catches.
    let crash: unknown = 'the process ended before the command had finished';
    process.on('uncaughtExceptionMonitor', (error) => (crash = error));
    process.on('exit', () => out.failure(errorMessage(crash)));
  }

  try {
    const argv = process.argv.slice(2);
    await addAppCommands(program, argv);
    await runProgram(program, argv, out);
  } catch (error) {
    process.exitCode = report(error);
  }

  // An app's timers and sockets must not keep a finished command alive.
  await out.flush();
  process.exit();
}

function report(error: unknown): number {
  const message = errorMessage(error);
  out.failure(message);
  out.note(`error: ${message}`);
  if (/^(debug|trace)$/i.test(process.env.LOG_LEVEL?.trim() ?? '') && isError(error)) {
    process.stderr.write(
      `${printableLines((isError(error.cause) ? error.cause : error).stack ?? '')}\n`,
    );
  } else if (!(error instanceof NightshiftError)) {
    out.note('Run it again with LOG_LEVEL=debug to see where this came from.');
  }
  return error instanceof InvalidInputError ? 2 : 1;
}
