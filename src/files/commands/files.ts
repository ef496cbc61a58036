// files:scan, files:list and files:delete.
import { formatSize } from '../../accounts/size.js';
import type { CommandLine, Invocation } from '../../server/app.js';
import type { FileInfo } from '../file-info.js';
import type { ListOptions } from '../files.js';
import { parseUserPath } from '../user-path.js';
import { forEachItem } from './each-item.js';
import type { ScanFlags } from './files-scan.js';
import { table } from '../../cli/output.js';

export function fileCommands({ command, action }: CommandLine): void {
  command('files:scan [user]', "bring the index in line with a user's folder and mounts")
    .option('--all', 'scan the storages of all users')
    .option('--path <path>', 'scan only this file or folder: /USER/files/...')
    .option('--allow-empty', 'remove the rows of a mount whose folder has turned empty')
    .option('--full', 'list everything, even where a change feed could be followed')
    .option('--background', 'add the scans as jobs for a worker, and return')
    .action(
      action<ScanFlags, [string | undefined]>(async (invocation, user) => {
        const { scanFiles } = await import('./files-scan.js');
        await scanFiles(invocation, user);
      }),
    );

  command('files:list <path>', 'list /USER/files/... from the index')
    .option('--recursive', 'also list what is in its folders')
    .option('--metadata', "include each file's metadata")
    .action(
      action<ListOptions, [string]>(async ({ server, out, options }, path) => {
        const files: FileInfo[] = [];
        for await (const info of server.files.list(path, options)) files.push(info);
        const head = ['ID', 'SIZE', 'MODIFIED', 'PATH', ...(options.metadata ? ['METADATA'] : [])];
        out.result(files, () =>
          files.length === 0
            ? 'Nothing is indexed here. If there are files, run files:scan.'
            : table(head, files.map(cells)),
        );
      }),
    );

  command('files:delete <paths...>', 'move files or folders to the trash')
    .option('--yes', 'do not ask before deleting for good on a mount that has no trash')
    .action(action<{ yes?: boolean }, [string[]]>(deleteFiles));
}

async function deleteFiles(
  { server, out, options }: Invocation<{ yes?: boolean }>,
  paths: string[],
) {
  // Check every path first: an unquoted space splits a path in two, and its first half must not be
  // deleted.
  for (const path of paths) parseUserPath(path);
  const doomed = new Set<string>();
  for (const path of paths) {
    // An invalid path is ignored here, and reported when its deletion is attempted.
    const location = await server.mounts.locate(path).catch(() => undefined);
    if (location?.mount.trash === 'off' && !location.mount.readOnly) doomed.add(path);
  }
  if (doomed.size > 0)
    await out.confirm(
      `There is no trash for ${[...doomed].join(', ')}. Delete for good?`,
      options.yes,
    );
  await forEachItem(
    out,
    { verb: 'delete', items: paths },
    (path) => server.trash.delete(path, { forGood: doomed.has(path) }),
    ({ id, path, partly }) =>
      id === null
        ? `Deleted ${path} for good`
        : `Moved ${path} to the trash as ${id}${partly ? '; what changed meanwhile or may not be deleted has stayed' : ''}`,
  );
}

function cells({ fileid, size, lastmod, path, type, metadata }: FileInfo) {
  const modified = new Date((lastmod ?? NaN) * 1000);
  const values = Object.entries(metadata ?? {}).map(
    ([key, { value }]) => `${key}=${JSON.stringify(value)}`,
  );
  return [
    fileid,
    formatSize(size),
    Number.isNaN(modified.getTime()) ? null : modified,
    type === 'directory' ? `${path}/` : path,
    values.join(' '),
  ];
}
