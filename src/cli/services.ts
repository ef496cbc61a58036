// The commands that keep running: start, worker, scheduler and serve.
import type { Command } from 'commander';
import { parsePort } from '../core/config.js';
import { InvalidInputError } from '../core/errors.js';
import { parseTypedDuration } from '../definitions/duration.js';
import type { FoldersEvent } from '../server/app.js';
import { action, command, out, type Invocation } from './command.js';
import { commaList, wholeNumber } from './flags.js';
import { runService, type ServiceFlags } from './run-service.js';

const ADMIN = 'admin';
const service = { service: true };
const WEB_PORT = 'the port to listen on (default: PORT, or 7420)';
const HEALTH_PORT = 'serve /healthz, /readyz and /metrics on this port';

export function serviceCommands(program: Command): void {
  const start = command(
    program,
    'start [folders...]',
    'run everything in one process, and scan these folders without writing to them',
  );
  withPort(withWorkerFlags(start), WEB_PORT).action(
    action<ServiceFlags, [string[]]>(
      (invocation, folders) =>
        runService(invocation, {
          engine: 'worker',
          web: true,
          signIn: ADMIN,
          prepare: () => prepareStart(invocation, folders),
        }),
      service,
    ),
  );

  withPort(
    withWorkerFlags(command(program, 'worker', 'run jobs, and act as the scheduler when elected')),
    HEALTH_PORT,
  ).action(
    action<ServiceFlags>((invocation) => runService(invocation, { engine: 'worker' }), service),
  );

  withPort(
    command(program, 'scheduler', 'act as the scheduler when elected, and run no jobs'),
    HEALTH_PORT,
  ).action(
    action<ServiceFlags>((invocation) => runService(invocation, { engine: 'scheduler' }), service),
  );

  withPort(command(program, 'serve', 'run the web server alone'), WEB_PORT).action(
    action<ServiceFlags>((invocation) => runService(invocation, { web: true }), service),
  );
}

/**
 * Passes the folders to the apps. Returns a function that runs the tasks which they registered with
 * `follow`.
 */
async function prepareStart(
  { server, options }: Invocation<ServiceFlags>,
  folders: string[],
): Promise<(ended: AbortSignal) => Promise<void>> {
  const tasks: Parameters<FoldersEvent['follow']>[0][] = [];
  if (folders.length > 0) {
    if (server.listeners('start', 'folders').length === 0)
      throw new InvalidInputError('none of the loaded apps takes folders');
    const event: FoldersEvent = { server, folders, follow: (task) => void tasks.push(task) };
    await server.announce('start', 'folders', event);
  }
  await server.users.ensure(ADMIN, { admin: true });
  return async (ended) => {
    const succeeded = await Promise.all(tasks.map((task) => task(ended)));
    if (succeeded.includes(false) && options.untilIdle) process.exitCode = 1;
  };
}

function withWorkerFlags(it: Command): Command {
  return it
    .option('--queues <names>', 'only these queues, separated by commas (default: all)', commaList)
    .option(
      '--concurrency <n>',
      'how many jobs run at a time (default: 10)',
      wholeNumber('--concurrency', 10_000),
    )
    .option(
      '--grace <duration>',
      'how long running jobs get to finish on a stop (default: 25s)',
      (text) => parseTypedDuration('--grace', text, (doubt) => out.warn(doubt)),
    )
    .option('--until-idle', 'exit once nothing that this worker could run is due or running');
}

function withPort(it: Command, description: string): Command {
  return it.option('--port <n>', description, (text) => parsePort('--port', text));
}
