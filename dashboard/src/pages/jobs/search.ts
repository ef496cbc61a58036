// Collects one page of jobs. That can take several requests, as each scans only part of a large table.
import { request } from '../../api/request.js';
import type { JobSummary } from '../../api/types.js';

export interface Found {
  jobs: JobSummary[];
  next: string | null;
}

const PAGE_SIZE = 50;

export async function search(path: string, signal: AbortSignal): Promise<Found> {
  const { pathname, searchParams } = new URL(path, location.href);
  const jobs: JobSummary[] = [];
  for (;;) {
    searchParams.set('limit', String(PAGE_SIZE - jobs.length));
    const part = await request<Found>('GET', `${pathname}?${searchParams.toString()}`);
    jobs.push(...part.jobs);
    if (part.next === null || jobs.length === PAGE_SIZE || signal.aborted)
      return { jobs, next: part.next };
    searchParams.set('after', part.next);
  }
}
