// The program `nightshift` with the built-in apps.
import type { Program } from './cli/command.js';
import { buildProgram } from './cli/program.js';
import { fileService } from './files/app.js';

export function createProgram(): Program {
  return buildProgram({
    withCommands: [fileService],
    // Loaded only for a command that runs, so that --help and a mistyped command answer at once.
    load: async () => (await import('./built-in.js')).builtInApps,
  });
}
