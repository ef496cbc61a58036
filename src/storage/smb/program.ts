// Finds and starts smbclient, with nothing of this machine's settings or credentials.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { access, constants } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import type { Options } from '../backend.js';
import { StorageError } from '../driver.js';

export interface Login {
  hostname: string;
  port: number;
  options: Options;
  timeoutMs: number;
}

const PROGRAM = 'smbclient';

export async function findSmbclient(): Promise<boolean> {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const looks = folders.map((folder) => access(join(folder, PROGRAM), constants.X_OK));
  return (await Promise.allSettled(looks)).some(({ status }) => status === 'fulfilled');
}

export function smbclientMissing(): StorageError {
  return new StorageError(
    'unavailable',
    'the program smbclient is missing; install it, on Debian with "apt-get install smbclient"',
  );
}

/** smbclient's messages go to standard error, which is unbuffered. Standard output has only file content. */
export function startSmbclient(login: Login, more: string[] = []): ChildProcessWithoutNullStreams {
  const { user = '', domain, password, share = '' } = login.options;
  // Checked again, because `$user` has been filled in since. What follows a % is taken as the password.
  if (user.includes('%'))
    throw new StorageError('unavailable', 'smbclient cannot log in with a name that has a %');
  const args = [
    `//${login.hostname}/${share}`,
    `--port=${login.port}`,
    `--user=${user}`,
    ...(domain === undefined ? [] : [`--workgroup=${domain}`]),
    ...(password === undefined ? ['--no-pass'] : []),
    '--configfile=/dev/null',
    '--use-kerberos=off',
    '--option=name resolve order=host',
    '--stderr',
    '--debuglevel=1',
    // smbclient's own timeout would also count the time that it waits for a slow reader.
    '--timeout=86400',
    ...more,
  ];
  const env = { PATH: process.env.PATH, LC_ALL: 'C.UTF-8', TZ: 'UTC', PASSWD: password };
  const child = spawn(PROGRAM, args, { env, cwd: '/' });
  // Ignored, because smbclient's exit explains more than a broken pipe does.
  child.stdin.on('error', () => undefined);
  child.stderr.setEncoding('utf8');
  return child;
}
