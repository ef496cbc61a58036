// The options of the backends that sign in with an OAuth 2 refresh token.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { InvalidInputError } from '../../core/errors.js';
import type { Options, OptionSpec } from '../backend.js';
import { CA_OPTION, cleanPath, formatAuthority, limitOptions, parseAddress } from '../remote.js';

export const ACCOUNT_OPTIONS: Record<string, OptionSpec> = {
  refresh_token: { description: 'an OAuth 2 refresh token', role: 'secret' },
  token: {
    description: 'JSON that holds a "refresh_token", instead of that option',
    type: 'lines',
    role: 'secret',
  },
  account: {
    description: 'any label for the account; with one, a new token keeps the index',
  },
  root: { description: 'the folder to mount, instead of everything' },
  endpoint: { description: "a server to use instead of the vendor's" },
  ca: CA_OPTION,
  ...limitOptions(4),
};

const compound = z.object({ refresh_token: z.string().trim().min(1) });

/**
 * Prefers `token`. That option is never stored, so if both are set, it is newer than
 * `refresh_token`.
 */
export function refreshTokenOf({ token = '', refresh_token }: Options): string | undefined {
  try {
    return compound.parse(JSON.parse(token)).refresh_token;
  } catch {
    return refresh_token?.trim() === '' ? undefined : refresh_token?.trim();
  }
}

export function prepareAccount(options: Options, refreshToken: string): Options {
  const { account = labelOf(refreshToken), root, endpoint } = options;
  return {
    ...options,
    refresh_token: refreshToken,
    token: undefined,
    account,
    root: cleanPath('root', root) || undefined,
    endpoint: endpoint === undefined ? undefined : originOf(endpoint),
  };
}

function labelOf(refreshToken: string): string {
  const hash = createHash('sha256').update(refreshToken).digest('hex').slice(0, 16);
  // With `$user`, each user has a different token, so they must not share an index.
  return refreshToken.includes('$user') ? `${hash}-$user` : hash;
}

function originOf(endpoint: string): string {
  const {
    scheme = 'https',
    path,
    ...authority
  } = parseAddress('endpoint', endpoint, ['https', 'http']);
  if (path !== '') throw new InvalidInputError('"endpoint" must not have a path');
  return `${scheme}://${formatAuthority(authority)}`;
}
