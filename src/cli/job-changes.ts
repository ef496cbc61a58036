// jobs:cancel, jobs:retry and jobs:remove, each for one job or for all that match.
import type { Command } from 'commander';
import { InvalidInputError, NightshiftError } from '../core/errors.js';
import { checkType } from '../definitions/name.js';
import { CHANGES, onlyFrom, type Action } from '../ledger/actions.js';
import { changeJobs, countForChange } from '../ledger/bulk.js';
import { parseState, type JobState } from '../ledger/job.js';
import { action, command, type Invocation } from './command.js';
import { requireJob } from './jobs.js';
import { warnOfUnknownType } from './known-types.js';
import { plural } from './output.js';

interface Flags {
  type?: string;
  state?: JobState;
  yes?: boolean;
}

export function jobChangeCommands(program: Command): void {
  const declare = (name: Action, description: string) =>
    command(program, `jobs:${name} [id]`, description)
      .option('--type <type>', 'all jobs of this type', checkType)
      .option(
        '--state <state>',
        `all jobs in this state: ${CHANGES[name].from.join(', ')}`,
        parseState,
      )
      .option('-y, --yes', 'do not ask')
      .action(action<Flags, [string | undefined]>((invocation, id) => run(name, invocation, id)));

  declare('cancel', 'cancel jobs, running ones too; a schedule skips that run and goes on');
  declare('retry', 'run failed or cancelled jobs again; with only --type, the failed ones');
  declare('remove', 'delete jobs for good; with only --type, its waiting jobs and schedules');
}

async function run(
  name: Action,
  invocation: Invocation<Flags>,
  id: string | undefined,
): Promise<void> {
  const { server, out, options } = invocation;
  const { type, state } = options;
  if ((id === undefined) === (type === undefined && state === undefined)) {
    throw new InvalidInputError('give either a job id, or --type and --state (one or both)');
  }
  const change = CHANGES[name];
  const only = onlyFrom(name);
  if (state !== undefined && !change.from.includes(state)) throw new InvalidInputError(only);
  if (id !== undefined) await requireJob(server, id);

  const selection = { id, type, state };
  // `upTo` limits the deletion to the jobs that were counted, even if more match after the user has
  // confirmed.
  const counted = name === 'remove' ? await countForChange(server.db, name, selection) : undefined;
  const ending = counted?.schedules ? `This ends ${plural(counted.schedules, 'schedule')}. ` : '';
  if (counted?.jobs)
    await out.confirm(`${ending}Delete ${plural(counted.jobs, 'job')} for good?`, options.yes);
  const count = await changeJobs(server.db, name, { ...selection, upTo: counted?.upTo });
  if (count === 0 && id !== undefined)
    throw new NightshiftError(`job ${id} is ${(await requireJob(server, id)).state}; ${only}`);
  if (count === 0 && type !== undefined) await warnOfUnknownType(server, out, type);
  out.result({ [change.done]: count }, () => {
    const done = `${plural(count, 'job')} ${change.done}`;
    if (counted?.schedules) return `${done}, which ended ${plural(counted.schedules, 'schedule')}`;
    const sparesSchedules =
      counted && type === undefined && (state === 'waiting' || state === 'queued');
    return sparesSchedules
      ? `${done}; the next run of a schedule is removed only with --type`
      : done;
  });
}
