// Shows how far the scans of `start` have got, and the metadata jobs that they add.
import type { JobInfo } from '../../client/client.js';
import { pause } from '../../core/clock.js';
import { showStatusLine } from '../../core/status-line.js';
import type { FoldersEvent } from '../../server/app.js';
import { countRequested } from '../metadata/requests.js';
import type { ScanReport } from '../scan/report.js';
import { mountFolders, type MountedFolder } from './mount-folders.js';
import type { Server } from '../../server/server.js';
import { plural } from '../../cli/output.js';

const REFRESH_MS = 250;
/** Counting a long backlog takes time, so the pause after it is this many times as long. */
const PAUSE_FACTOR = 10;
/** Where there is no terminal to redraw a line on, progress goes to the log. */
const LOG_EVERY_MS = 5000;
const ERRORS_SHOWN = 10;

export async function mountAndFollow({ server, folders, follow }: FoldersEvent): Promise<void> {
  const mounted = await mountFolders(server, folders);
  follow((ended) => followFirstScans(server, mounted, ended));
}

/** Gives false if a scan ended without having finished. */
async function followFirstScans(
  server: Server,
  folders: MountedFolder[],
  ended: AbortSignal,
): Promise<boolean> {
  const scanning = new Set(folders);
  const failed: MountedFolder[] = [];
  let loggedAt = -Infinity;
  let pauseMs: number;
  // Check once more after the signal, so that --until-idle still reports the results.
  for (let last = false; !last; await pause(pauseMs, ended)) {
    const began = performance.now();
    last = ended.aborted;
    // Errors are ignored, because the worker already reports a database outage.
    const line = await look(server, scanning, failed).catch(() => undefined);
    pauseMs = Math.max(REFRESH_MS, (performance.now() - began) * PAUSE_FACTOR);
    if (line === '') {
      showStatusLine('');
      if (failed.length > 0) break;
      const hint = `list the files with: nightshift files:list /admin/files --recursive --metadata`;
      server.log.info(
        last
          ? 'scans and metadata are done'
          : `scans and metadata are done, and schedules keep running; ${hint}`,
      );
      break;
    }
    if (line === undefined || last) continue;
    showStatusLine(line);
    if (!process.stderr.isTTY && performance.now() - loggedAt > LOG_EVERY_MS) {
      server.log.info(line);
      loggedAt = performance.now();
    }
  }
  showStatusLine('');
  for (const { folder, mountPoint } of failed) {
    server.log.error(
      `${folder} was not scanned; to try again, run: nightshift files:scan --path ${JSON.stringify(mountPoint)}`,
    );
  }
  return failed.length === 0;
}

/** The progress line, which is empty when all is done. Reports and forgets the scans that have ended. */
async function look(
  server: Server,
  scanning: Set<MountedFolder>,
  failed: MountedFolder[],
): Promise<string> {
  const parts: string[] = [];
  for (const folder of scanning) {
    const job = await server.jobs.get(folder.scanJobId);
    if (job?.finishedAt === null) {
      const waits =
        job.waitingFor && job.waitingFor.reason !== 'backlog' ? job.waitingFor.message : undefined;
      parts.push(
        `Scanning ${folder.folder}: ${waits ?? `${(job.progress?.done ?? 0).toLocaleString('en-US')} found`}`,
      );
      continue;
    }
    scanning.delete(folder);
    if (job?.state === 'completed') report(server, folder, job);
    else failed.push(folder);
  }
  const left = await countRequested(server.jobs);
  if (left > 0) parts.push(`Reading metadata: ${plural(left, 'file')} to go`);
  return parts.join(' | ');
}

function report({ log }: Server, { folder, mountPoint }: MountedFolder, { result }: JobInfo): void {
  const { files, folders, added, updated, removed, errors } = result as ScanReport;
  log.info(
    `scanned ${folder} as ${mountPoint}: ${plural(files, 'file')} in ${plural(folders, 'folder')}; ${added} added, ${updated} updated, ${removed} removed`,
  );
  for (const { path, message } of errors.slice(0, ERRORS_SHOWN)) log.warn(`${path}: ${message}`);
  if (errors.length > ERRORS_SHOWN) log.warn('there are more errors; files:scan admin lists them');
}
