// mounts:import, mounts:export, mounts:add, mounts:change and mounts:remove.
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { errorCode, errorMessage, InvalidInputError, NightshiftError } from '../../core/errors.js';
import type { CommandLine } from '../../server/app.js';
import { addressOf, describeRule } from '../mounts/describe.js';
import { wholeNumber } from '../../cli/flags.js';
import {
  CREDENTIALS_HELP,
  readMountFlags,
  withMountFlags,
  type MountFlags,
} from './mount-flags.js';

type AddFlags = MountFlags & { backend?: string; group?: string; verify: boolean };

export const parseMountId = wholeNumber('the id of a mount', 2 ** 31 - 1);

export function mountChangeCommands({ command, action }: CommandLine): void {
  command('mounts:import <file>', 'add or update the mounts of a mount.json')
    .option('--user <uid>', "it is this user's personal file")
    .action(
      action<{ user?: string }, [string]>(async ({ server, out, options }, file) => {
        const { importMounts } = await import('../mounts/import.js');
        const report = await importMounts(server, file, options.user);
        for (const warning of report.warnings ?? []) out.note(`warning: ${warning}`);
        out.result(
          report,
          () => `${report.added} added, ${report.updated} updated, ${report.unchanged} unchanged`,
        );
      }),
    );

  command('mounts:export [file]', 'print the mounts as a mount.json, or write a new file')
    .option('--with-credentials', 'put passwords and keys into the file')
    .action(
      action<{ withCredentials?: boolean }, [string?]>(async ({ server, out, options }, file) => {
        const credentials = options.withCredentials;
        if (credentials && file === undefined)
          throw new InvalidInputError('credentials are never printed; name a file to write');
        const { exportMounts } = await import('../mounts/export.js');
        const rules = await server.mounts.rules();
        const content = await exportMounts(server.drivers, rules, { credentials });
        const text = JSON.stringify(content, null, 2);
        if (file === undefined) return out.result(content, () => text.split('\n'));
        await writeFile(file, `${text}\n`, { flag: 'wx', mode: 0o600 }).catch((error: unknown) => {
          const why = errorCode(error) === 'EEXIST' ? 'it exists already' : errorMessage(error);
          throw new NightshiftError(`cannot write ${file}: ${why}`);
        });
        out.result({ file, mounts: rules.length }, () => `Wrote ${file}`);
      }),
    );

  withMountFlags(
    command('mounts:add <mount-point> [folder]', 'mount a storage at /USER/files/NAME')
      .option('--backend <id>', 'the kind of storage (default: local, with a folder)')
      .option('--group <name>', 'for the members of this group only')
      .option('--no-verify', 'add it even if it cannot be read just now'),
  )
    .addHelpText(
      'after',
      `\nFor a group or for all users, write '/$user/files/NAME' in single quotes.${CREDENTIALS_HELP}`,
    )
    .action(
      action<AddFlags, [string, string?]>(async ({ server, out, options }, mountPoint, given) => {
        const backend = server.drivers.backends.require(options.backend ?? 'local');
        if (given !== undefined && backend.id !== 'local')
          throw new InvalidInputError(
            'only a local mount takes a folder; use --option root=FOLDER',
          );
        const spec = {
          ...readMountFlags(backend, options, out),
          mountPoint,
          backend: backend.id,
          group: options.group,
          folder: given && resolve(given),
        };
        const rule = await server.mounts.add(spec, { verify: options.verify });
        out.result(
          describeRule(rule),
          () => `Mount ${rule.id}: ${addressOf(rule)} is at ${rule.mountPoint}`,
        );
      }),
    );

  withMountFlags(command('mounts:change <id>', 'change a mount; an empty value resets one'))
    .option('--no-read-only', 'allow writing again')
    .addHelpText('after', CREDENTIALS_HELP)
    .action(
      action<MountFlags, [string]>(async ({ server, out, options }, given) => {
        const id = parseMountId(given);
        const old = (await server.mounts.rules()).find((rule) => rule.id === id);
        const backend = server.drivers.backends.require(old?.backend ?? 'local');
        const rule = await server.mounts.change(id, readMountFlags(backend, options, out));
        out.result(describeRule(rule), () => `Changed mount ${id}`);
      }),
    );

  command('mounts:remove <id>', 'remove a mount; its files are not touched').action(
    action(async ({ server, out }, given: string) => {
      const id = parseMountId(given);
      await server.mounts.remove(id);
      out.result({ id, removed: true }, () => `Removed mount ${id}`);
    }),
  );
}
