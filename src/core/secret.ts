// The cluster's secret: given by the operator, or else kept in a file in the home folder.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { link, mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, errorMessage, InvalidInputError, NightshiftError } from './errors.js';

/** Spaces at its ends are dropped, as they are from the variable. The error never quotes it. */
export function checkSecret(subject: string, secret: unknown): string | undefined {
  if (secret === undefined) return undefined;
  if (typeof secret === 'string' && secret.trim() !== '') return secret.trim();
  throw new InvalidInputError(
    `${subject}: option "secret" must be text that is not empty, such as what \`openssl rand -hex 32\` prints`,
  );
}

export const secretFileIn = (home: string): string => join(home, 'secret');

/** It reads synchronously, so that a key can be derived on another thread while modules load. */
export function readSecretFile(home: string): string | undefined {
  try {
    return readFileSync(secretFileIn(home), 'utf8').trim() || undefined;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw new NightshiftError(`cannot read the secret: ${errorMessage(error)}`);
  }
}

/** Gives the secret that is in the file afterwards, which is another process's if that came first. */
export async function createSecretFile(home: string): Promise<string> {
  const file = secretFileIn(home);
  // Write a temporary file and hard-link it into place. If two processes race, one wins, and
  // neither reads a partial file.
  const draft = `${file}.${randomBytes(6).toString('hex')}`;
  try {
    await mkdir(home, { recursive: true });
    await writeFile(draft, `${randomBytes(32).toString('hex')}\n`, { mode: 0o600, flush: true });
    await link(draft, file);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST')
      throw new NightshiftError(
        `cannot store a secret: ${errorMessage(error)}; set NIGHTSHIFT_SECRET`,
      );
  } finally {
    await rm(draft, { force: true }).catch(() => undefined);
  }
  const secret = readSecretFile(home);
  if (!secret) throw new NightshiftError(`${file} is empty; delete it, or set NIGHTSHIFT_SECRET`);
  return secret;
}
