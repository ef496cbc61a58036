// The commands that add a job, show it, or run it ahead of its time.
import type { Command } from 'commander';
import type { JobInfo } from '../client/client.js';
import { pause } from '../core/clock.js';
import {
  errorMessage,
  InvalidInputError,
  NightshiftError,
  NotFoundError,
  quote,
} from '../core/errors.js';
import { showStatusLine } from '../core/status-line.js';
import type { Args } from '../definitions/arguments.js';
import { durationInWords } from '../definitions/duration.js';
import { MAX_PRIORITY } from '../definitions/spec.js';
import { parseTime } from '../definitions/time.js';
import { hasEnded, isJobId } from '../ledger/job.js';
import { databaseTime } from '../ledger/read.js';
import type { Server } from '../server/server.js';
import { action, command, type Invocation } from './command.js';
import { wholeNumber } from './flags.js';
import { jobListCommand } from './job-list.js';
import { detail, jobSheet } from './job-views.js';
import { warnOfUnknownType } from './known-types.js';

interface AddFlags {
  after?: string;
  priority?: number;
  merge: boolean;
  key?: string;
  wait?: boolean;
}

const WAIT = 'wait until the job has ended, and exit with 1 unless it completed';

export function jobCommands(program: Command): void {
  command(program, 'jobs:add <type> [json]', 'add a job, or start the schedule of a timed job')
    .option('--after <time>', 'not before a time (2030-01-31T09:00Z) or a delay (10m)')
    .option(
      '--priority <n>',
      'higher goes first',
      wholeNumber('--priority', MAX_PRIORITY, -MAX_PRIORITY),
    )
    .option('--no-merge', 'create a job even if a twin is waiting')
    .option('--key <text>', 'add it only if no job of the type has this key, in any state')
    .option('--wait', WAIT)
    .action(action(add));

  jobListCommand(program);

  command(program, 'jobs:show <id>', 'show a job, why it waits, and each of its attempts').action(
    action(async (invocation, id: string) =>
      show(invocation, await requireJob(invocation.server, id)),
    ),
  );

  command(
    program,
    'jobs:run <id>',
    'make a waiting job due now, even outside the maintenance window',
  )
    .option('--wait', WAIT)
    .action(
      action<{ wait?: boolean }, [string]>(async (invocation, id) => {
        const { server, out, options } = invocation;
        const changed = await server.jobs.runNow(id);
        const job = await requireJob(server, id);
        if (!changed) {
          const advice =
            job.state === 'failed' || job.state === 'cancelled' ? `; use jobs:retry ${id}` : '';
          throw new NightshiftError(`job ${id} is ${job.state}, not waiting${advice}`);
        }
        if (options.wait) return follow(invocation, id);
        out.result(job, () => `Job ${id} is due now${job.waitingFor ? ` (${detail(job)})` : ''}`);
      }),
    );
}

export async function requireJob(server: Server, id: string): Promise<JobInfo> {
  if (!isJobId(id)) throw new InvalidInputError(`a job id is a number, got ${quote(id)}`);
  const job = await server.jobs.get(id);
  if (!job) throw new NotFoundError(`there is no job ${id}`);
  return job;
}

async function add(
  invocation: Invocation<AddFlags>,
  type: string,
  json: string | undefined,
): Promise<void> {
  const { server, out, options } = invocation;
  const args = parseArguments(type, json ?? '{}');
  const how = {
    priority: options.priority,
    merge: options.merge ? undefined : false,
    key: options.key,
  };
  const runAt =
    options.after === undefined ? undefined : await readAfter(invocation, options.after);
  const added = await (runAt
    ? server.jobs.scheduleAfter(type, args, runAt.date, how)
    : server.jobs.add(type, args, how));
  if (runAt?.inWords) out.note(runAt.inWords);
  await warnOfUnknownType(server, out, type, `, so job ${added.id} waits until one does`);
  if (options.wait) return follow(invocation, added.id, added);
  out.result(added, () =>
    added.created
      ? `Added job ${added.id}`
      : `Merged with job ${added.id}, which has the same ${options.key === undefined ? 'arguments' : 'key'}`,
  );
}

/** A number without a unit is said back, because it is easily meant in another. */
async function readAfter({ server, out }: Invocation<object>, text: string) {
  const now = await databaseTime(server.db);
  const date = parseTime('--after', text, now, (doubt) => out.warn(doubt));
  const delay = durationInWords(date.getTime() - now.getTime());
  const isBare = /^\+?\d{1,9}(\.\d+)?$/.test(text.trim());
  return { date, inWords: isBare && `--after ${text.trim()} is a delay of ${delay}` };
}

function parseArguments(type: string, json: string): Args {
  try {
    return JSON.parse(json.trim(), (key, value: unknown) => {
      // JSON.parse has already rounded an integer this large, so refuse it.
      if (Number.isInteger(value) && !Number.isSafeInteger(value) && /\d{16}/.test(json)) {
        throw new InvalidInputError(
          `${type}: argument ${quote(key)} is a number too large to keep all its digits; pass it as a string`,
        );
      }
      return value;
    }) as Args;
  } catch (error) {
    if (error instanceof InvalidInputError) throw error;
    if (error instanceof RangeError)
      throw new InvalidInputError(`${type}: the arguments are nested too deep`);
    // The parser's message can quote the text, which may hold a secret.
    const place = /at position \d+/.exec(errorMessage(error))?.[0];
    throw new InvalidInputError(
      `${type}: the arguments are not valid JSON${place ? ` ${place}` : ''}; write them like '{"uid":"alice"}'`,
    );
  }
}

async function follow(invocation: Invocation<object>, id: string, extra = {}): Promise<void> {
  const { server, out } = invocation;
  for (let told: string | undefined; ; await pause(100)) {
    const job = await requireJob(server, id);
    if (hasEnded(job.state)) {
      showStatusLine('');
      if (job.state !== 'completed') process.exitCode = 1;
      return show(invocation, job, extra);
    }
    const { reason, message } = job.waitingFor ?? {};
    if (reason && reason !== 'backlog' && reason !== told && !process.stderr.isTTY)
      out.note(`Job ${id} waits: ${message ?? ''}`);
    told = reason ?? told;
    showStatusLine(`Job ${id} is ${job.state}  ${detail(job)}`);
  }
}

async function show({ server, out }: Invocation<object>, job: JobInfo, extra = {}): Promise<void> {
  const attempts = await server.jobs.attempts(job.id);
  out.result({ ...job, ...extra, attempts }, () => jobSheet(job, attempts));
}
