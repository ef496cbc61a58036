// The methods of /trashbin/USER, which holds the folders `trash` and `restore` as in Nextcloud.
import { dav, nc, oc } from './names.js';
import { mimeOf } from '../index/mime.js';
import { lookInto } from '../trash/contents.js';
import { entriesOf, findEntry, type StoredEntry } from '../trash/entries.js';
import { expire } from '../trash/expire.js';
import { parseUserPath } from '../user-path.js';
import type { Entry } from '../../storage/driver.js';
import { joinPath, nameOf } from '../../storage/paths.js';
import { etagOf, httpDate } from './conditions.js';
import { sendFile } from './download.js';
import { Refusal } from '../../http/errors.js';
import {
  destinationOf,
  hrefOf,
  hrefOfFile,
  missingDestination,
  type Call,
  type Methods,
} from './address.js';
import { depthOf } from './headers.js';
import { propertiesOf, readXml, sendResources, wantedBy, type Resource } from './multistatus.js';

export const trashMethods: Methods = {
  GET: get,
  HEAD: get,

  async PROPFIND(call) {
    const wanted = wantedBy(await readXml(call.request, 'propfind'));
    return sendResources(call.reply, wanted, listing(call, depthOf(call.request) !== '0'));
  },

  async MOVE(call) {
    const { tree, names } = (await destinationOf(call)) ?? missingDestination();
    const { id, type } = await wholeEntryOf(call);
    if (tree !== 'trashbin' || names[0] !== 'restore')
      throw new Refusal(
        403,
        `to restore it, move it into ${hrefOf(['trashbin', call.uid, 'restore'], true)}`,
      );
    const { path } = await call.server.trash.restore(id);
    return call.reply.code(201).header('location', hrefOfFile({ path, type })).send();
  },

  async DELETE(call) {
    const { server, reply, uid, names } = call;
    if (names.join('/') === 'trash') {
      const [failure] = (await expire(server, uid, { everything: true })).errors;
      if (failure)
        throw new Refusal(502, `${failure.path} could not be removed: ${failure.message}`);
    } else await server.trash.remove((await wholeEntryOf(call)).id);
    return reply.code(204).send();
  },
};

/**
 * Finds the trash entry that the URL names. Another user's entry is a 404, like one that does not
 * exist.
 */
async function entryOf({ server, uid, names: [folder, id = ''] }: Call): Promise<StoredEntry> {
  const entry = folder === 'trash' ? await findEntry(server.db, id) : undefined;
  if (entry?.uid === uid) return entry;
  throw new Refusal(404, 'there is no such entry in the trash');
}

async function wholeEntryOf(call: Call): Promise<StoredEntry> {
  const entry = await entryOf(call);
  if (call.names.length === 2) return entry;
  throw new Refusal(403, 'a folder in the trash is restored or removed as a whole');
}

async function get(call: Call) {
  const entry = await entryOf(call);
  const { found, read } = await lookInto(call.server, entry, call.names.slice(2).join('/'));
  if (found.type !== 'file') throw new Refusal(405, 'it is a folder; list it with PROPFIND');
  const file = {
    basename: found.name,
    mime: mimeOf(found),
    size: found.size,
    etag: entry.id,
    lastmod: found.mtime,
  };
  return sendFile(call.reply, { file, read });
}

async function* listing(call: Call, deep: boolean): AsyncGenerator<Resource> {
  const { server, uid, names } = call;
  const folder = (...below: string[]) => ({
    href: hrefOf(['trashbin', uid, ...below], true),
    properties: propertiesOf(true, {}),
  });
  const place = names.join('/');
  if (['', 'trash', 'restore'].includes(place)) {
    yield folder(...names);
    if (deep && place === '') yield* [folder('restore'), folder('trash')];
    if (deep && place === 'trash')
      for await (const entry of entriesOf(server.db, uid)) yield resourceOf(entry, '', entry);
    return;
  }
  const entry = await entryOf(call);
  const path = names.slice(2).join('/');
  if (path === '' && (!deep || entry.type === 'file')) {
    yield resourceOf(entry, '', entry);
    return;
  }
  const { found, list } = await lookInto(server, entry, path);
  yield resourceOf(entry, path, path === '' ? entry : found);
  for (const it of deep && found.type === 'directory' ? await list() : [])
    yield resourceOf(entry, joinPath(path, it.name), it);
}

function resourceOf(
  entry: StoredEntry,
  path: string,
  { type, size }: Pick<Entry, 'type' | 'size'>,
): Resource {
  const location = joinPath(parseUserPath(entry.path).path, path);
  const name = nameOf(location);
  const deleted = Math.floor(entry.deletedAt.getTime() / 1000);
  const isFolder = type === 'directory';
  return {
    href: hrefOf(
      ['trashbin', entry.uid, 'trash', ...joinPath(entry.id, path).split('/')],
      isFolder,
    ),
    properties: propertiesOf(isFolder, {
      [dav('displayname')]: name,
      [dav('getetag')]: etagOf({ etag: entry.id }),
      [dav('getlastmodified')]: httpDate(deleted),
      [dav('getcontentlength')]: isFolder ? undefined : size,
      [dav('getcontenttype')]: isFolder ? undefined : mimeOf({ name, type }),
      [oc('size')]: size,
      [oc('permissions')]: path === '' ? 'GD' : 'G',
      [nc('trashbin-filename')]: name,
      [nc('trashbin-original-location')]: location,
      [nc('trashbin-title')]: location,
      [nc('trashbin-deletion-time')]: deleted,
    }),
  };
}
