// Deletes from a file or a folder only what has a copy, and so leaves whatever is new or has changed.
import { contentOf, hashOf, inside, lookAt, type Copied, type Spot } from './copy.js';
import { isEntry, type Entry, type Oddity } from './driver.js';
import { joinPath } from './paths.js';

type HasCopy = (path: string, found: Entry) => boolean | Promise<boolean>;

export function pruneCopied(spot: Spot, copied: Copied): Promise<void> {
  return prune(spot, (path, { type, version }) => {
    const then = copied.get(path);
    return then?.type === type && (type === 'directory' || then.version === version);
  });
}

/**
 * Deletes the files that have an identical copy in `kept`. Use it when there is no record of what
 * was copied.
 */
export function pruneTwins(spot: Spot, kept: Spot): Promise<void> {
  return prune(spot, async (path, found) => {
    const twin = await lookAt(inside(kept, path));
    if (twin?.type !== found.type) return false;
    if (found.type === 'directory') return true;
    if (twin.size !== found.size) return false;
    // Within an object store, a version is a hash of the content.
    if (spot.driver === kept.driver && twin.version === found.version) return true;
    return (await hashOf(inside(spot, path))) === (await hashOf(inside(kept, path)));
  });
}

/** Whether `spot` has every name that `model` has. */
export async function lacksNothing(spot: Spot, model: Spot): Promise<boolean> {
  const found = await lookAt(spot);
  const wanted = await lookAt(model);
  if (found?.type !== wanted?.type) return false;
  for (const { name } of wanted?.type === 'directory' ? await contentOf(model) : [])
    if (!(await lacksNothing(inside(spot, name), inside(model, name)))) return false;
  return true;
}

async function prune(top: Spot, hasCopy: HasCopy): Promise<void> {
  async function visit(path: string, found: Entry | Oddity | null): Promise<void> {
    if (!found || !isEntry(found) || !(await hasCopy(path, found))) return;
    const spot = inside(top, path);
    if (found.type === 'directory') {
      for (const child of await contentOf(spot)) await visit(joinPath(path, child.name), child);
      if ((await contentOf(spot)).length > 0) return;
    } else {
      const now = await lookAt(spot);
      if (now?.type !== 'file' || now.version !== found.version) return;
    }
    await spot.driver.delete(spot.path);
  }
  await visit('', await lookAt(top));
}
