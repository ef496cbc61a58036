// The properties of files and folders: FileInfo, quotas, metadata, and what clients have stored.
import { dav, formatPermissions, formatValue, nc, oc } from './names.js';
import type { FileInfo } from '../file-info.js';
import { readProperties } from '../index/properties.js';
import type { Server } from '../../server/server.js';
import { etagOf, httpDate } from './conditions.js';
import { hrefOfFile } from './address.js';
import { propertiesOf, type Resource, type Wanted } from './multistatus.js';

export const METADATA = nc('metadata-');
const AVAILABLE = dav('quota-available-bytes');
/** What Nextcloud's clients take for "no limit". */
const UNLIMITED = -3;
const PAGE = 200;

export function wantsMetadata({ kind, names }: Wanted): boolean {
  return kind !== 'some' || names.some((it) => it.startsWith(nc('metadata')));
}

export async function* resourcesOf(
  server: Server,
  wanted: Wanted,
  files: AsyncIterable<FileInfo>,
): AsyncGenerator<Resource> {
  for await (const page of inPages(files)) {
    const stored = await readProperties(
      server.db,
      page.map(({ fileid }) => fileid),
      wanted.kind === 'some' ? wanted.names : undefined,
    );
    for (const file of page) {
      const hasRoom = file.type === 'directory' && wanted.names.includes(AVAILABLE);
      const room = hasRoom ? await server.files.room(file.path) : undefined;
      const properties = new Map([
        ...liveOf(file, wanted, room),
        ...(stored.get(file.fileid) ?? []),
      ]);
      yield { href: hrefOfFile(file), properties };
    }
  }
}

async function* inPages(files: AsyncIterable<FileInfo>): AsyncGenerator<FileInfo[]> {
  const page: FileInfo[] = [];
  for await (const file of files) if (page.push(file) === PAGE) yield page.splice(0);
  if (page.length > 0) yield page;
}

function liveOf(file: FileInfo, { names }: Wanted, room: number | undefined) {
  const { fileid, type, size, metadata = {} } = file;
  const isFolder = type === 'directory';
  const ofApps = Object.entries(file).filter(([name]) => name.includes('_'));
  const texts: [string, string][] = [
    ...ofApps.map(([name, value]): [string, string] => [nc(name), formatValue(value)]),
    ...Object.entries(metadata).map(([key, { value }]): [string, string] => [
      METADATA + key,
      typeof value === 'string' ? value : formatValue(value),
    ]),
  ];
  return propertiesOf(isFolder, {
    [dav('displayname')]: file.basename,
    [dav('getetag')]: etagOf(file),
    [dav('getlastmodified')]: httpDate(file.lastmod),
    [dav('getcontentlength')]: isFolder ? undefined : size,
    [dav('getcontenttype')]: isFolder ? undefined : file.mime,
    [dav('quota-used-bytes')]:
      isFolder && names.includes(dav('quota-used-bytes')) ? size : undefined,
    [AVAILABLE]: room === Infinity ? UNLIMITED : room,
    [oc('fileid')]: fileid,
    [oc('id')]: fileid,
    [oc('size')]: size,
    [oc('permissions')]: formatPermissions(file.permissions, type),
    [nc('metadata')]: names.includes(nc('metadata')) ? formatValue(metadata) : undefined,
    ...Object.fromEntries(texts),
  });
}

/** Whether the server computes this property, so that clients may not set it. */
export function isProtected(name: string, file: FileInfo): boolean {
  const live = liveOf(file, { kind: 'some', names: [nc('metadata')] }, undefined);
  return live.has(name) || name.startsWith(dav('')) || name === oc('checksums');
}
