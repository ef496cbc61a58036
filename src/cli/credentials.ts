// The commands for tokens and sessions.
import type { Command } from 'commander';
import {
  changeToken,
  issue,
  listCredentials,
  revoke,
  type Credential,
  type Limits,
  type Terms,
} from '../accounts/credentials.js';
import { InvalidInputError, NotFoundError, quote } from '../core/errors.js';
import { parseTypedDuration } from '../definitions/duration.js';
import { checkType } from '../definitions/name.js';
import { action, command, type Invocation } from './command.js';
import { commaList } from './flags.js';
import { warnOfUnknownType } from './known-types.js';
import { plural, table } from './output.js';

interface TokenFlags {
  name?: string;
  read?: boolean;
  add?: string[];
  unlimited?: boolean;
  expires?: string;
}

// The message does not quote it: somebody may have given the token itself.
function parseId(text: string): number {
  if (/^\d{1,9}$/.test(text.trim())) return Number(text);
  throw new InvalidInputError('the id is a number, from the first column of the list');
}

export function credentialCommands(program: Command): void {
  withTerms(
    command(
      program,
      'tokens:create <uid>',
      'create a token for the HTTP API; it is shown only now',
    ),
  ).action(
    action<TokenFlags, [string]>(async (invocation, name) => {
      const { server, out } = invocation;
      const { uid, admin } = await server.users.get(name);
      const { secret, ...token } = await issue(server.db, 'token', uid, await termsOf(invocation));
      if (!admin)
        out.warn(
          `${uid} is not an administrator, so the token cannot read or add jobs; it is for WebDAV, OCS and apps`,
        );
      out.result({ token: secret, ...token }, () => secret);
    }),
  );

  withTerms(
    command(
      program,
      'tokens:change <id>',
      "change a token's name or expiry, or replace its limits",
    ),
  )
    .option('--unlimited', 'take its limits away')
    .action(
      action<TokenFlags, [string]>(async (invocation, id) => {
        const terms = await termsOf(invocation);
        if (Object.values(terms).every((it) => it === undefined))
          throw new InvalidInputError('give --name, --read, --add, --unlimited or --expires');
        const token = await changeToken(invocation.server.db, parseId(id), terms);
        if (!token) throw noSuch('token', id);
        invocation.out.result(token, () => describe('token', [token]));
      }),
    );

  for (const kind of ['token', 'session'] as const) {
    command(program, `${kind}s:list [uid]`, `list the ${kind}s of a user, or of all`).action(
      action(async ({ server, out }, name: string | undefined) => {
        const user = name === undefined ? undefined : await server.users.get(name);
        const found = await listCredentials(server.db, kind, user?.uid);
        out.result(found, () => (found.length === 0 ? `No ${kind}s.` : describe(kind, found)));
      }),
    );

    command(program, `${kind}s:revoke [id]`, `end a ${kind} at once`)
      .option('--user <uid>', `all the ${kind}s of this user`)
      .action(
        action<{ user?: string }, [string | undefined]>(async ({ server, out, options }, id) => {
          if ((id === undefined) === (options.user === undefined))
            throw new InvalidInputError(`give either the id of a ${kind}, or --user`);
          const which =
            id === undefined
              ? { uid: (await server.users.get(options.user ?? '')).uid }
              : { id: parseId(id) };
          const revoked = await revoke(server.db, kind, which);
          if (revoked === 0 && id !== undefined) throw noSuch(kind, id);
          out.result({ revoked }, () => `${plural(revoked, kind)} revoked`);
        }),
      );
  }
}

function withTerms(it: Command): Command {
  return it
    .option('--name <text>', 'what it is for')
    .option('--read', 'limit it to reading')
    .option(
      '--add <types>',
      'limit it to adding jobs of these types, such as mail:send or "mail:*"',
      commaList,
    )
    .option('--expires <duration>', 'such as 90d, or never (the default)');
}

async function termsOf({ server, out, options }: Invocation<TokenFlags>): Promise<Terms> {
  const { name, read = false, add = [], unlimited, expires } = options;
  const limited = read || add.length > 0;
  if (limited && unlimited)
    throw new InvalidInputError('give either --unlimited, or --read and --add');
  for (const type of add) {
    if (!type.endsWith('*')) await warnOfUnknownType(server, out, checkType(type));
    else if (type !== '*') checkType(type.slice(0, -1));
  }
  const never = /^\s*(never|none|off)\s*$/i.test(expires ?? '');
  const lastsMs =
    expires === undefined
      ? undefined
      : never
        ? null
        : parseTypedDuration('--expires', expires, (doubt) => out.warn(doubt));
  if (lastsMs === 0)
    throw new InvalidInputError('--expires 0 would end the token at once; for no end, write never');
  return {
    name,
    limits: limited ? { read, add } : unlimited ? null : undefined,
    lastsMs,
  };
}

function describe(kind: 'token' | 'session', found: Credential[]): string[] {
  const own = kind === 'token' ? ['NAME', 'MAY'] : ['FROM'];
  return table(
    ['ID', 'USER', ...own, 'CREATED', 'LAST USED', 'EXPIRES'],
    found.map((it) => [
      it.id,
      it.uid,
      it.name || null,
      ...(kind === 'token' ? [may(it.limits)] : []),
      it.createdAt,
      it.lastUsedAt,
      it.expiresAt,
    ]),
  );
}

function may(limits: Limits | null): string {
  if (!limits) return 'all that its user may';
  return [limits.read && 'read', limits.add.length > 0 && `add ${limits.add.join(', ')}`]
    .filter(Boolean)
    .join('; ');
}

function noSuch(kind: string, id: string): NotFoundError {
  return new NotFoundError(`there is no ${kind} ${quote(id)}; ${kind}s:list shows them all`);
}
