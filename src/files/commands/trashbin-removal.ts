// trashbin:remove, trashbin:cleanup and trashbin:expire, which remove entries for good.
import { formatSize } from '../../accounts/size.js';
import { InvalidInputError, NightshiftError } from '../../core/errors.js';
import type { CommandLine, Invocation } from '../../server/app.js';
import type { CommandOutput } from '../../server/platform/command.js';
import type { Due, ExpiryReport } from '../trash/expire.js';
import type { Server } from '../../server/server.js';
import { forEachItem } from './each-item.js';
import { catchInterrupts } from '../../cli/interrupts.js';
import { plural, table } from '../../cli/output.js';
import { following } from './following.js';

interface Flags {
  all?: boolean;
  dryRun?: boolean;
  forget?: boolean;
  yes?: boolean;
}

export function trashbinRemovalCommands({ command, action }: CommandLine): void {
  command('trashbin:remove <ids...>', 'remove entries for good')
    .option('--forget', 'for a mount that is gone or read-only: drop the rows, and leave the bytes')
    .option('--yes', 'do not ask')
    .action(action<Flags, [string[]]>(remove));

  command('trashbin:cleanup [users...]', "empty users' trash for good")
    .option('--all', 'that of every user')
    .option('--yes', 'do not ask')
    .action(action<Flags, [string[]]>(cleanUp));

  command('trashbin:expire [user]', 'remove what the retention setting no longer keeps')
    .option('--dry-run', 'list what would go, and why')
    .option('--yes', 'do not ask on a terminal')
    .action(action<Flags, [string | undefined]>(expire));
}

async function remove({ server, out, options }: Invocation<Flags>, ids: string[]) {
  await out.confirm(question(new Set(ids).size), options.yes);
  await forEachItem(
    out,
    { verb: 'remove', items: ids },
    (id) => server.trash[options.forget ? 'forget' : 'remove'](id),
    ({ path }) => (options.forget ? `Forgot ${path}` : `Removed ${path} for good`),
  );
}

async function cleanUp({ server, out, options }: Invocation<Flags>, given: string[]) {
  if (given.length > 0 === Boolean(options.all))
    throw new InvalidInputError('say whose trash to empty: either users or --all');
  const expiry = await loadExpiry(server);
  const users = options.all ? await expiry.usersWithTrash(server.db) : await uidsOf(server, given);
  const whose = options.all ? 'every user' : users.join(', ');
  await out.confirm(`Empty the trash of ${whose} for good?`, options.yes);
  const { stop } = catchInterrupts();
  const reports = [];
  for (const uid of users)
    reports.push(await expiry.expire(server, uid, { everything: true, stop: [stop] }));
  printReport(out, expiry.sumExpiries(reports));
  if (stop.aborted) throw new NightshiftError('interrupted; the rest is still in the trash');
}

async function expire({ server, out, options }: Invocation<Flags>, user: string | undefined) {
  const { listDue, sumExpiries, usersWithSomethingDue } = await loadExpiry(server);
  const users =
    user === undefined ? await usersWithSomethingDue(server.db) : await uidsOf(server, [user]);
  // The hourly expiry removes the same entries without asking, so a script need not confirm either.
  if (options.dryRun || (process.stdin.isTTY && !options.yes)) {
    const lists = [];
    for (const uid of users) lists.push(await listDue(server.db, uid));
    const due = lists.flat();
    if (options.dryRun) return printDue(out, due);
    if (due.length > 0) await out.confirm(question(due.length), false);
  }
  const { userExpiryJob } = await import('../jobs.js');
  const follow = following(out, catchInterrupts().stop, (done) => `Removed ${done}`);
  const reports: ExpiryReport[] = [];
  for (const uid of users)
    reports.push(
      (await server.runOwn(userExpiryJob, { user: uid }, follow)).result as ExpiryReport,
    );
  printReport(out, sumExpiries(reports));
}

/** Recovers interrupted operations first, so that expiry does not skip their entries. */
async function loadExpiry(server: Server) {
  await (await import('../recover.js')).recover(server);
  return import('../trash/expire.js');
}

async function uidsOf({ mounts }: Server, users: string[]): Promise<string[]> {
  const uids = new Set<string>();
  for (const user of users) uids.add((await mounts.viewOf(user)).uid);
  return [...uids];
}

function question(count: number): string {
  return `Remove ${plural(count, 'item')} from the trash for good?`;
}

function printDue(out: CommandOutput, due: Due[]): void {
  const entries = due.map(({ id, path, size, deletedAt, reason }) => ({
    id,
    path,
    size,
    deletedAt,
    reason,
  }));
  const bytes = entries.reduce((sum, { size }) => sum + size, 0);
  const rows = entries.map((it) => [it.id, formatSize(it.size), it.deletedAt, it.reason, it.path]);
  out.result({ dryRun: true, bytes, entries }, () =>
    rows.length === 0 ? 'Nothing is due.' : table(['ID', 'SIZE', 'DELETED', 'WHY', 'PATH'], rows),
  );
}

function printReport(out: CommandOutput, report: ExpiryReport): void {
  for (const { path, message } of report.errors)
    out.note(`error: cannot remove ${path}: ${message}`);
  out.result(
    report,
    () => `Removed ${plural(report.expired, 'item')}, ${formatSize(report.bytes)}`,
  );
  if (report.errors.length > 0) process.exitCode = 1;
}
