// What files:scan does: chooses the scans, runs or adds them, and prints their one report.
import {
  errorMessage,
  InvalidInputError,
  isError,
  PermanentError,
  quote,
} from '../../core/errors.js';
import { showStatusLine } from '../../core/status-line.js';
import type { Invocation } from '../../server/app.js';
import { scanJob, type ScanArgs } from '../jobs.js';
import { emptyTally, sumReports, type ScanReport } from '../scan/report.js';
import { scansOfMounts, scansOfPath } from '../scan/targets.js';
import { below } from '../user-path.js';
import type { Server } from '../../server/server.js';
import { StorageError } from '../../storage/driver.js';
import { catchInterrupts } from '../../cli/interrupts.js';
import { plural, table } from '../../cli/output.js';
import { following } from './following.js';

export interface ScanFlags {
  all?: boolean;
  path?: string;
  allowEmpty?: boolean;
  full?: boolean;
  background?: boolean;
}

export async function scanFiles(invocation: Invocation<ScanFlags>, user: string | undefined) {
  const { server, out, options } = invocation;
  const scans = (await chooseScans(server, user, options)).map((scan) => ({
    ...scan,
    ...(options.allowEmpty && { allowEmpty: true }),
    ...(options.full && { full: true }),
  }));
  if (options.background) {
    const added = await server.jobs.addMany(scanJob, scans);
    const jobs = scans.map((scan, index) => ({ ...added[index], path: pathOf(scan) }));
    out.result({ jobs }, () => jobs.map(({ id, path }) => `Job ${id ?? ''} will scan ${path}`));
    return;
  }
  const { stop } = catchInterrupts();
  const reports: ScanReport[] = [];
  for (const scan of scans) reports.push(await runScan(invocation, scan, stop));
  showStatusLine('');
  const report = sumReports(reports);
  const { folders, files, added, updated, removed, errors, skipped = [] } = report;
  for (const { path, message } of skipped) out.note(`skipped ${path}: ${message}`);
  for (const { path, message } of errors) out.note(`error: ${path}: ${message}`);
  out.result(report, () =>
    table(
      ['FOLDERS', 'FILES', 'ADDED', 'UPDATED', 'REMOVED', 'ERRORS'],
      [[folders, files, added, updated, removed, errors.length]],
    ),
  );
  if (errors.length > 0) process.exitCode = 1;
}

async function chooseScans(server: Server, user: string | undefined, { all, path }: ScanFlags) {
  if (all && (user ?? path) !== undefined)
    throw new InvalidInputError('--all cannot go with a user or with --path');
  if (all) {
    const mounts = (await server.mounts.views()).flatMap((view) => view.mounts);
    return scansOfMounts(server.storages, mounts);
  }
  const view = user === undefined ? undefined : await server.mounts.viewOf(user);
  if (path === undefined) {
    if (!view) throw new InvalidInputError('say what to scan: a user, --path PATH or --all');
    return scansOfMounts(server.storages, view.mounts);
  }
  if (view && (await server.mounts.locate(path)).view.uid !== view.uid)
    throw new InvalidInputError(`the path ${quote(path)} is not in the files of ${view.uid}`);
  return scansOfPath(server, path);
}

/** A storage that cannot be scanned is one error in the report, and the others go on. */
async function runScan({ server, out }: Invocation<ScanFlags>, scan: ScanArgs, stop: AbortSignal) {
  const path = pathOf(scan);
  const options = following(out, stop, (done) => `Scanning ${path}: ${plural(done, 'item')}`);
  try {
    return (await server.runOwn(scanJob, scan, options)).result as ScanReport;
  } catch (error) {
    const cause = isError(error) ? error.cause : undefined;
    if (!(cause instanceof StorageError || cause instanceof PermanentError)) throw error;
    return { ...emptyTally(), errors: [{ path, message: errorMessage(cause) }] };
  }
}

function pathOf({ mountPoint, path = '' }: ScanArgs): string {
  return below(mountPoint, path);
}
