// How a command follows a job that it runs itself: progress, waiting, and Ctrl-C.
import { showStatusLine } from '../../core/status-line.js';
import type { CommandOutput } from '../../server/platform/command.js';
import type { RunOwnOptions } from '../../server/server.js';

export function following(
  out: CommandOutput,
  signal: AbortSignal,
  describe: (done: number) => string,
): RunOwnOptions {
  return {
    signal,
    onProgress: ({ done }) => showStatusLine(describe(done)),
    onWait: ({ message }) => out.note(`waiting: ${message}`),
  };
}
