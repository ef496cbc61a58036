// The report that a scan returns.

export interface Notice {
  path: string;
  message: string;
}

/** `added`, `updated` and `removed` count files and folders. A move is one update. */
export interface ScanReport {
  folders: number;
  files: number;
  added: number;
  updated: number;
  removed: number;
  errors: Notice[];
  /** Links and special files. Present only if the scan found any. */
  skipped?: Notice[];
}

/**
 * The running totals for a report. Its lists are capped, so it stays small however many errors
 * there are.
 */
export interface Tally extends Required<ScanReport> {
  unlisted: { errors: number; skipped: number };
  /** How many folders could not be listed to their end. */
  unlistable: number;
}

export const MAX_NOTICES = 1000;

export function emptyTally(): Tally {
  const counts = { folders: 0, files: 0, added: 0, updated: 0, removed: 0 };
  return { ...counts, errors: [], skipped: [], unlisted: { errors: 0, skipped: 0 }, unlistable: 0 };
}

export function note(tally: Tally, list: 'errors' | 'skipped', notice: Notice): void {
  if (tally[list].length < MAX_NOTICES) tally[list].push(notice);
  else tally.unlisted[list] += 1;
}

export function addTo(tally: Tally, more: ScanReport & Partial<Tally>): void {
  for (const count of ['folders', 'files', 'added', 'updated', 'removed'] as const)
    tally[count] += more[count];
  for (const list of ['errors', 'skipped'] as const) {
    for (const notice of more[list] ?? []) note(tally, list, notice);
    tally.unlisted[list] += more.unlisted?.[list] ?? 0;
  }
}

/** `path` is what was scanned. */
export function toReport(tally: Tally, path: string): ScanReport {
  const notices = (list: 'errors' | 'skipped') => {
    const more = tally.unlisted[list];
    const listed = tally[list].map((it) => ({ path: it.path, message: it.message }));
    return more === 0 ? listed : [...listed, { path, message: `${more} more are not listed` }];
  };
  const { folders, files, added, updated, removed } = tally;
  const report = { folders, files, added, updated, removed, errors: notices('errors') };
  return tally.skipped.length > 0 ? { ...report, skipped: notices('skipped') } : report;
}

export function sumReports(reports: ScanReport[]): ScanReport {
  const sum = emptyTally();
  for (const report of reports) addTo(sum, { ...report, errors: [], skipped: [] });
  sum.errors = reports.flatMap((report) => report.errors);
  sum.skipped = reports.flatMap((report) => report.skipped ?? []);
  return toReport(sum, '');
}
