// The commands for users.
import type { Command } from 'commander';
import { createSignInLink } from '../accounts/sign-in.js';
import { formatSize, parseQuota } from '../accounts/size.js';
import type { User } from '../accounts/users.js';
import { webAddress } from '../core/config.js';
import { InvalidInputError } from '../core/errors.js';
import { action, command } from './command.js';
import { credentialCommands } from './credentials.js';
import { collect } from './flags.js';
import { groupCommands } from './groups.js';
import { table } from './output.js';
import { readNewPassword } from './password-prompt.js';

interface AddFlags {
  admin?: boolean;
  group?: string[];
  quota?: string;
}

interface ChangeFlags extends AddFlags {
  password?: boolean;
  leave?: string[];
}

export function userCommands(program: Command): void {
  command(program, 'users:add <uid>', 'add a user; password from NIGHTSHIFT_PASSWORD or a prompt')
    .option('--admin', 'make the user an administrator')
    .option('--group <name>', 'put the user in this group (repeatable)', collect)
    .option('--quota <size>', 'such as 10MB or 2GB (default: none)')
    .action(
      action<AddFlags, [string]>(async ({ server, out, options }, uid) => {
        const user = await server.users.add(uid, {
          admin: options.admin,
          groups: options.group,
          quota: parseQuota(options.quota ?? 'none'),
          password: await readNewPassword(),
        });
        if (!user.hasPassword)
          out.note(`${user.uid} has no password: none was typed or in NIGHTSHIFT_PASSWORD`);
        const folder = server.dataFolder.filesOf(user.uid);
        out.result({ ...user, folder }, () => `Added ${user.uid}, whose files are in ${folder}`);
      }),
    );

  command(program, 'users:list', 'list the users').action(
    action(async ({ server, out }) => {
      const users = await server.users.list();
      out.result(users, () =>
        users.length === 0 ? 'No users. Add one with users:add.' : describe(users),
      );
    }),
  );

  command(program, 'users:change <uid>', "change a user's password, groups or quota")
    .option('--password', 'set one from NIGHTSHIFT_PASSWORD or a prompt, and end their sessions')
    .option('--no-password', 'take it away, and end their sessions')
    .option('--admin', 'make the user an administrator')
    .option('--no-admin', 'make the user an ordinary one')
    .option('--group <name>', 'put the user in this group (repeatable)', collect)
    .option('--leave <name>', 'take the user out of this group (repeatable)', collect)
    .option('--quota <size>', 'such as 10MB, 2GB or none')
    .action(
      action<ChangeFlags, [string]>(async ({ server, out, options }, name) => {
        const { password, admin, group: join, leave, quota } = options;
        if ([password, admin, join, leave, quota].every((it) => it === undefined))
          throw new InvalidInputError('say what to change; users:change --help lists the flags');
        const { uid } = await server.users.get(name);
        const user = await server.users.change(uid, {
          admin,
          join,
          leave,
          quota: quota === undefined ? undefined : parseQuota(quota),
          password: password ? await requirePassword() : password === false ? null : undefined,
        });
        out.result(user, () => describe([user]));
      }),
    );

  command(
    program,
    'users:link <uid>',
    'print a link that signs a user in once, within an hour',
  ).action(
    action(async ({ server, out }, name: string) => {
      const { uid } = await server.users.get(name);
      const link = await createSignInLink(server.db, uid, webAddress(server.config));
      out.result({ link }, () => link);
    }),
  );

  command(program, 'users:remove <uid>', 'remove a user; their files stay on the disk')
    .option('-y, --yes', 'do not ask')
    .action(
      action<{ yes?: boolean }, [string]>(async ({ server, out, options }, name) => {
        const { uid } = await server.users.get(name);
        await out.confirm(
          `Remove ${uid} for good, with their tokens, mounts and file metadata?`,
          options.yes,
        );
        await server.users.remove(uid);
        const folder = server.dataFolder.filesOf(uid);
        out.result(
          { removed: uid, folder },
          () =>
            `Removed ${uid}. Their files are still in ${folder}, and a new user of that name would get them.`,
        );
      }),
    );

  groupCommands(program);
  credentialCommands(program);
}

async function requirePassword(): Promise<string> {
  const password = await readNewPassword();
  if (password !== undefined) return password;
  throw new InvalidInputError(
    'no password was typed or in NIGHTSHIFT_PASSWORD; nothing was changed',
  );
}

function describe(users: User[]): string[] {
  const rows = users.map(({ uid, admin, groups, quota, hasPassword }) => [
    uid,
    admin,
    groups.join(', ') || null,
    quota === null ? null : formatSize(quota),
    hasPassword,
  ]);
  return table(['USER', 'ADMIN', 'GROUPS', 'QUOTA', 'PASSWORD'], rows);
}
