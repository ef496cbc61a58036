// The command `jobs:list`. It reads a page at a time, so that large jobs cannot use up its memory.
import type { Command } from 'commander';
import type { SummaryInfo } from '../client/describe.js';
import type { Sql } from '../db/sql.js';
import { JOB_STATES, parseState, type JobState } from '../ledger/job.js';
import type { Page } from '../ledger/list.js';
import type { Selection } from '../ledger/selection.js';
import { action, command, type Invocation } from './command.js';
import { wholeNumber } from './flags.js';
import { jobTable } from './job-views.js';
import { warnOfUnknownType } from './known-types.js';

interface Flags {
  type?: string;
  state?: JobState;
  limit: number;
  after?: string;
}

type PageReader<Job> = (
  sql: Sql,
  selection: Selection,
  page: Page,
) => Promise<{ jobs: Job[]; next: string | null }>;

const PAGE = 1000;

export function jobListCommand(program: Command): void {
  command(program, 'jobs:list', 'list jobs, the newest first, with the reason why each waits')
    .option('--type <type>', 'only jobs of this type')
    .option('--state <state>', `only jobs in this state: ${JOB_STATES.join(', ')}`, parseState)
    .option('--limit <n>', 'how many at most', wholeNumber('--limit', 100_000), 100)
    .option('--after <id>', 'the next page, after this job')
    .action(action(list));
}

async function list({ server, out, options }: Invocation<Flags>): Promise<void> {
  // Loaded here, so that --help does without them.
  const [{ readPage, readSummaryPage }, { parseListOptions }] = await Promise.all([
    import('../client/describe.js'),
    import('../client/requests.js'),
  ]);
  const { type, state, limit, after } = options;
  const { filter, page } = parseListOptions({ type, state, limit, after, order: 'newest' });

  let last = { count: 0, id: '' };

  async function* each<Job extends { id: string }>(read: PageReader<Job>): AsyncGenerator<Job> {
    let count = 0;
    for (let next: string | null | undefined = page.after; next !== null && count < limit;) {
      const found = await read(server.db, filter, {
        ...page,
        after: next,
        limit: Math.min(limit - count, PAGE),
      });
      for (const job of found.jobs) {
        last = { count: ++count, id: job.id };
        yield job;
      }
      next = found.next;
    }
  }

  await out.list(each(readPage), async () => {
    const jobs: SummaryInfo[] = [];
    for await (const job of each(readSummaryPage)) jobs.push(job);
    return jobs.length > 0 ? jobTable(jobs) : 'No jobs.';
  });
  if (last.count === 0 && type !== undefined) await warnOfUnknownType(server, out, type);
  if (last.count === limit && !out.json) out.note(`For the next page, add --after ${last.id}`);
}
