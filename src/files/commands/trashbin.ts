// trashbin:list, trashbin:restore, trashbin:size and trashbin:check.
import { formatSize } from '../../accounts/size.js';
import { readSetting, writeSetting } from '../../db/settings.js';
import type { CommandLine, Invocation } from '../../server/app.js';
import { inOrderOfRestoring } from '../trash/entries.js';
import { readSpace, setUserLimit, trashSize } from '../trash/space.js';
import { forEachItem } from './each-item.js';
import { plural, table } from '../../cli/output.js';

export function trashbinCommands({ command, action }: CommandLine): void {
  command('trashbin:list <user>', "list a user's trash, oldest first").action(
    action(async ({ server, out }, user: string) => {
      const entries = await server.trash.list(user);
      const rows = entries.map(({ id, size, deletedAt, expiresAt, path, error }) => [
        id,
        formatSize(size),
        deletedAt,
        expiresAt,
        error === undefined ? path : `${path} (cannot be removed: ${error})`,
      ]);
      out.result(entries, () =>
        rows.length === 0
          ? 'The trash is empty.'
          : table(['ID', 'SIZE', 'DELETED', 'EXPIRES', 'PATH'], rows),
      );
    }),
  );

  command('trashbin:restore <ids...>', 'put entries back, never over a file').action(
    action(async ({ server, out }, ids: string[]) =>
      forEachItem(
        out,
        { verb: 'restore', items: await inOrderOfRestoring(server.db, ids) },
        (id) => server.trash.restore(id),
        ({ path, renamed }) =>
          renamed ? `Restored as ${path}, because its old place is taken` : `Restored ${path}`,
      ),
    ),
  );

  command('trashbin:size [size]', "show or set the most that a user's trash holds")
    .option('--user <user>', 'for this user, and not for all; "none" as the size takes it back')
    .action(action<{ user?: string }, [string | undefined]>(size));

  command('trashbin:check', 'find bytes with no row, and rows with no bytes')
    .option('--repair', 'list such bytes in the trash, and drop such rows')
    .action(action<{ repair?: boolean }>(check));
}

const LIMITS = {
  user: "this user's own limit",
  all: 'the limit for all users',
  quota: 'half of the quota that is left',
};

async function size({ server, out, options }: Invocation<{ user?: string }>, given?: string) {
  const { db, mounts } = server;
  if (options.user === undefined) {
    if (given !== undefined) await writeSetting(db, trashSize, given);
    const limit = await readSetting(db, trashSize);
    return out.result({ limit }, () => `The limit for all users is ${trashSize.format(limit)}`);
  }
  const { uid } = await mounts.viewOf(options.user);
  if (given !== undefined) await setUserLimit(db, uid, trashSize.parse(given));
  const { size, limit, limitedBy } = await readSpace(db, uid);
  const most = limitedBy
    ? ` of ${formatSize(limit ?? 0)}, ${LIMITS[limitedBy]}`
    : ', with no limit';
  out.result(
    { user: uid, size, limit, limitedBy },
    () => `The trash of ${uid} holds ${formatSize(size)}${most}`,
  );
}

async function check({
  server,
  out,
  options: { repair = false },
}: Invocation<{ repair?: boolean }>) {
  const { checkTrash } = await import('../trash/check.js');
  const { recover } = await import('../recover.js');
  const recovery = await recover(server);
  const report = await checkTrash(server, repair);
  const { orphans, missing, errors } = report;
  errors.push(...recovery.errors);
  for (const { path, message } of errors) out.note(`error: ${path}: ${message}`);
  const found = orphans.length + missing.length;
  out.result(report, () => [
    ...orphans.map(
      ({ path, size, id }) =>
        `No row: ${path}, ${formatSize(size)}${id ? `; now in the trash as ${id}` : ''}`,
    ),
    ...missing.map(
      ({ id, path }) => `No bytes: ${id}, which was ${path}${repair ? '; dropped' : ''}`,
    ),
    ...(found > 0 && !repair
      ? [`Found ${plural(found, 'fault')}; --repair deletes no bytes.`]
      : []),
    ...(found + errors.length === 0 ? ['Bytes and rows agree.'] : []),
  ]);
  if (errors.length > 0 || (found > 0 && !repair)) process.exitCode = 1;
}
