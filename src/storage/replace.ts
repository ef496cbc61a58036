// Replaces a file on a server whose rename cannot overwrite, in steps that can be undone after a
// crash.
import { createHash, randomUUID } from 'node:crypto';
import { contentOf, inside, lookAt, type Spot } from './copy.js';
import { failedAs } from './driver.js';
import { joinPath, nameOf, parentOf, PARTIAL_PREFIX } from './paths.js';

/** Both take paths within the storage. */
interface Renamer {
  rename(from: string, to: string): Promise<unknown>;
  remove(path: string): Promise<unknown>;
}

/**
 * The prefix of the temporary names for the old and the new content of `path`. Both exist only
 * between the renames.
 */
function stemOf(path: string): string {
  return PARTIAL_PREFIX + createHash('sha256').update(nameOf(path)).digest('hex').slice(0, 16);
}

export async function replaceInSteps(server: Renamer, partial: string, path: string) {
  const pair = joinPath(parentOf(path), `${stemOf(path)}-${randomUUID()}`);
  const old = `${pair}.old`;
  const fresh = `${pair}.new`;
  await server.rename(partial, fresh);
  await server.rename(path, old).catch(async (error: unknown) => {
    // If the server did not reply, the rename may have happened, so keep the new file for
    // `putBack`.
    if (!failedAs('unavailable', error)) await server.remove(fresh).catch(() => undefined);
    throw error;
  });
  await server.rename(fresh, path).catch(async (error: unknown) => {
    // If this fails too, the pair stays for `putBack`.
    await server
      .rename(old, path)
      .then(() => server.remove(fresh))
      .catch(() => undefined);
    throw error;
  });
  await server.remove(old).catch(() => undefined);
}

/** Undoes a replacement of this file that stopped halfway, if there was one. */
export async function putBack(spot: Spot): Promise<void> {
  const { driver, path } = spot;
  const folder = { driver, path: parentOf(path) };
  if (await lookAt(spot)) return;
  const found = await contentOf(folder).catch((error: unknown) => {
    // Treat a missing or forbidden folder as empty. Otherwise the intent of a failed write there
    // could never be closed.
    if (failedAs('not-found', error) || failedAs('denied', error)) return [];
    throw error;
  });
  const stem = stemOf(path);
  const names = found.map((it) => it.name).filter((it) => it.startsWith(stem));
  const pair = names
    .map((it) => it.replace(/\.(old|new)$/, ''))
    .find((it) => names.includes(`${it}.old`) && names.includes(`${it}.new`));
  if (pair === undefined) return;
  await driver.move(inside(folder, `${pair}.old`).path, path);
  await driver.delete(inside(folder, `${pair}.new`).path).catch(() => undefined);
}
