// Moves on a local disk that never overwrite their target, and that survive a power cut.
import fs from 'node:fs/promises';
import { errorCode } from '../../core/errors.js';
import { targetExists } from '../driver.js';

/**
 * Node has no rename that refuses to overwrite, so the target is checked at the last possible
 * moment.
 */
export async function moveUnlessTaken(source: string, target: string): Promise<void> {
  if (await exists(target)) throw targetExists();
  await fs.rename(source, target);
}

/**
 * Moves a source that nobody else can replace. It uses a hard link, which fails atomically if the
 * target exists. A folder cannot be linked, but renaming one can only replace an empty folder.
 */
export async function moveOwn(source: string, target: string): Promise<void> {
  try {
    await fs.link(source, target);
  } catch {
    return moveUnlessTaken(source, target);
  }
  await fs.unlink(source).catch(async (error: unknown) => {
    if (errorCode(error) === 'ENOENT') return;
    await fs.unlink(target);
    throw error;
  });
}

async function exists(place: string): Promise<boolean> {
  try {
    await fs.lstat(place);
    return true;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return false;
    throw error;
  }
}

// So that a power cut cannot undo a move that the database has recorded. Not every disk can do it.
export async function flushFolder(place: string): Promise<void> {
  const folder = await fs.open(place, 'r').catch(() => null);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}
