// How jobs are shown to people.
import type { JobInfo } from '../client/client.js';
import type { SummaryInfo } from '../client/describe.js';
import { formatDuration } from '../definitions/duration.js';
import type { Attempt, Progress } from '../ledger/job.js';
import { shorten, table, type Cell } from './output.js';

export function jobTable(jobs: SummaryInfo[]): string[] {
  return table(
    ['ID', 'TYPE', 'STATE', 'ATTEMPT', 'DUE', 'ARGUMENTS', 'DETAIL'],
    jobs.map((job) => [
      job.id,
      job.type,
      job.state,
      job.attempt,
      job.runAt,
      shorten(job.argsJson, 40),
      shorten(detail(job, job.resultJson), 100),
    ]),
  );
}

export function jobSheet(job: JobInfo, attempts: Attempt[]): string[] {
  const json = (value: unknown) => (value === null ? null : shorten(JSON.stringify(value), 2000));
  const fields: [string, Cell][] = [
    ['Job', job.id],
    ['Type', job.type],
    ['Arguments', json(job.args)],
    ['Key', job.key],
    ['Meta', Object.keys(job.meta).length > 0 ? json(job.meta) : null],
    ['State', job.state],
    ['Waiting for', job.waitingFor && `${job.waitingFor.reason}: ${job.waitingFor.message}`],
    ['Priority', job.priority || null],
    ['Added', job.createdAt],
    ['Due', job.runAt],
    ['Started', job.startedAt],
    ['Finished', job.finishedAt],
    ['Progress', job.progress && formatProgress(job.progress)],
    ['Result', json(job.result)],
    ['Error', job.error && `${job.error.name}: ${job.error.message}`],
  ];
  const history = attempts.map(({ attempt, outcome, startedAt, finishedAt, worker, error }) => [
    attempt,
    outcome,
    startedAt,
    finishedAt && formatDuration(finishedAt.getTime() - startedAt.getTime()),
    worker,
    error && shorten(error.message, 80),
  ]);
  return [
    ...table(
      null,
      fields.filter(([, value]) => value !== null),
    ),
    ...(history.length > 0
      ? ['', ...table(['ATTEMPT', 'OUTCOME', 'STARTED', 'TOOK', 'WORKER', 'ERROR'], history)]
      : []),
    ...(job.error?.stack ? ['', ...job.error.stack.split('\n')] : []),
  ];
}

function formatProgress({ done, total }: Progress): string {
  return [done, total]
    .filter((it) => it !== undefined)
    .map((it) => it.toLocaleString('en-US'))
    .join(' of ');
}

/** The most useful detail about a job: why it is waiting, its progress, its error or its result. */
export function detail(
  { state, waitingFor, progress, error }: Omit<JobInfo, 'args' | 'meta' | 'result'>,
  resultJson: string | null = null,
): string {
  if (waitingFor) return `${waitingFor.reason}: ${waitingFor.message}`;
  if (state === 'running') return progress ? formatProgress(progress) : '';
  return error?.message ?? (resultJson === 'null' ? null : resultJson) ?? '';
}
