// Lists the keys with one prefix as a folder, or as a whole tree.
import { z } from 'zod';
import { notFound, type Entry, type FlatPage, type Oddity } from '../driver.js';
import { faultOfName } from '../names.js';
import { pagesOf, type ObjectStore } from './store.js';
import { Tree, treeStateSchema } from './tree.js';

const cursorSchema = z.object({ token: z.string(), state: treeStateSchema });

/** A prefix that no key has is not found, unless it is the empty one. */
export async function* listFolder(
  store: ObjectStore,
  prefix: string,
): AsyncGenerator<(Entry | Oddity)[]> {
  const tree = new Tree(prefix);
  const take = (last: boolean) => tree.take(last).find((it) => it.folder === '')?.found ?? [];
  let exists = prefix === '';
  for await (const { objects, next } of pagesOf(store, { prefix, shallow: true })) {
    exists ||= objects.length > 0;
    for (const object of objects) {
      const isUnusable =
        object.kind === 'prefix' && faultOfName(object.key.slice(prefix.length, -1)) !== undefined;
      if (!isUnusable || !object.key.isWellFormed()) {
        tree.add(object);
        continue;
      }
      // The prefix is not a valid folder name, so each key below it is reported as an error.
      for await (const below of pagesOf(store, { prefix: object.key })) {
        for (const it of below.objects) tree.add(it);
        yield take(false);
      }
    }
    if (exists) yield take(next === undefined);
  }
  if (!exists) throw notFound();
}

export async function* listTree(
  store: ObjectStore,
  prefix: string,
  cursor?: string,
): AsyncGenerator<FlatPage> {
  const from = cursor === undefined ? undefined : cursorSchema.parse(JSON.parse(cursor));
  const tree = new Tree(prefix, from?.state);
  let exists = prefix === '' || from !== undefined;
  for await (const { objects, next } of pagesOf(store, { prefix, token: from?.token })) {
    exists ||= objects.length > 0;
    if (!exists) continue;
    for (const object of objects) tree.add(object);
    const parts = tree.take(next === undefined);
    yield { parts, cursor: next && JSON.stringify({ token: next, state: tree.state }) };
  }
  if (!exists) throw notFound();
}
