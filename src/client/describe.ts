// Reads jobs as users see them, each with its reason for waiting.
import type { Sql } from '../db/sql.js';
import type { JobRecord } from '../ledger/job.js';
import { listJobIds, type Page } from '../ledger/list.js';
import { countFitting, readJobs, readSummaries, type JobSummary } from '../ledger/read.js';
import type { Selection } from '../ledger/selection.js';
import { explain } from '../scheduler/explain.js';
import type { WaitingFor } from '../scheduler/policy.js';
import type { JobInfo } from './client.js';

export type SummaryInfo = JobSummary & Pick<JobInfo, 'waitingFor'>;

/** In the order of `ids`, without those that name no job. */
export async function describeJobs(sql: Sql, ids: string[]): Promise<JobInfo[]> {
  const rows = await readJobs(sql, ids);
  const reasons = await explain(sql, rows);
  return rows.map((row) => toJobInfo(row, reasons.get(row.id) ?? null));
}

/** A page of large jobs ends before its limit. */
export async function readPage(
  sql: Sql,
  selection: Selection,
  page: Page,
): Promise<{ jobs: JobInfo[]; next: string | null }> {
  const { ids, next } = await listJobIds(sql, selection, page);
  const fitting = ids.length > 1 ? ids.slice(0, await countFitting(sql, ids)) : ids;
  const jobs = await describeJobs(sql, fitting);
  return { jobs, next: fitting.length < ids.length ? (fitting.at(-1) ?? null) : next };
}

export async function readSummaryPage(
  sql: Sql,
  selection: Selection,
  page: Page,
): Promise<{ jobs: SummaryInfo[]; next: string | null }> {
  const { ids, next } = await listJobIds(sql, selection, page);
  const rows = await readSummaries(sql, ids);
  const reasons = await explain(sql, rows);
  return { jobs: rows.map((row) => ({ ...row, waitingFor: reasons.get(row.id) ?? null })), next };
}

/** Only the public fields, whatever else the record has. */
export function toJobInfo(job: JobRecord, waitingFor: WaitingFor | null): JobInfo {
  return {
    id: job.id,
    type: job.type,
    args: job.args,
    meta: job.meta,
    key: job.key,
    state: job.state,
    priority: job.priority,
    attempt: job.attempt,
    createdAt: job.createdAt,
    runAt: job.runAt,
    startedAt: job.startedAt,
    finishedAt: job.finishedAt,
    progress: job.progress,
    result: job.result,
    error: job.error,
    waitingFor,
  };
}
