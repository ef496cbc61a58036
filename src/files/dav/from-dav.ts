// Turns the answer to a PROPFIND or a SEARCH into FileInfo.
import { dav, DAV_ROOT, nc, NAMESPACES, oc, parsePermissions, parseValue } from './names.js';
import { InvalidInputError, quote } from '../../core/errors.js';
import type { FileInfoWith } from '../file-info-shape.js';
import { childrenOf, fullName, parseXml, textOf } from '../../core/xml.js';

export type FileInfo = FileInfoWith<
  Record<string, { value: unknown; type: string; indexed: boolean }>
>;

/** As a WebDAV library gives it. A property's name is `{namespace}name`, or only its name. */
export interface DavResource {
  href: string;
  props: Record<string, unknown>;
}

/** More properties to take, as `{ '{namespace}name': [APPID, name] }`. */
export type DavMapping = Record<string, [app: string, name: string]>;

/** Converts one resource. If `source` is the XML of a multistatus, its first response is used. */
export function fileInfoFromDav(source: string | DavResource, mapping: DavMapping = {}): FileInfo {
  const [resource] = typeof source === 'string' ? resourcesIn(source) : [source];
  if (!resource) throw new InvalidInputError('the XML is not a multistatus with a response');
  const { href, props } = resource;
  const given = (name: string) => props[name] ?? props[name.replace(/^\{.*\}/, '')];
  const text = (name: string) => {
    const value = given(name);
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  };
  const need = (name: string, other = name) => {
    const value = text(name) ?? text(other);
    if (value !== undefined) return value;
    throw new InvalidInputError(
      `${quote(href)} lacks the property ${name}; ask for all, with an empty body`,
    );
  };
  const decoded = (value: unknown) => (typeof value === 'string' ? parseValue(value) : value);

  const path = pathOf(href);
  const isFolder = /collection/.test(JSON.stringify(given(dav('resourcetype')) ?? ''));
  const modified = Date.parse(text(dav('getlastmodified')) ?? '');
  const ofApps = Object.entries(props)
    .map(([name, value]) => [name.replace(`{${NAMESPACES.nc}}`, ''), value] as const)
    .filter(([name]) => /^(?!metadata-)[\w-]+_\w+$/.test(name));
  const mapped = Object.entries(mapping).map(([name, as]) => [as.join('_'), given(name)] as const);
  const more = [...ofApps, ['metadata', given(nc('metadata'))] as const, ...mapped];
  return {
    version: '1.0',
    fileid: Number(need(oc('fileid'))),
    path,
    basename: path.slice(path.lastIndexOf('/') + 1),
    type: isFolder ? 'directory' : 'file',
    size: Number(need(oc('size'), dav('getcontentlength'))),
    mime: isFolder ? 'httpd/unix-directory' : need(dav('getcontenttype')),
    etag: need(dav('getetag')).replaceAll('"', ''),
    lastmod: Number.isNaN(modified) ? null : modified / 1000,
    permissions: parsePermissions(need(oc('permissions'))),
    ...Object.fromEntries(
      more.flatMap(([name, it]) => (it === undefined ? [] : [[name, decoded(it)]])),
    ),
  };
}

/** One for each response of a multistatus. */
export function fileInfosFromDav(xml: string, mapping?: DavMapping): FileInfo[] {
  return resourcesIn(xml).map((it) => fileInfoFromDav(it, mapping));
}

function resourcesIn(xml: string): DavResource[] {
  return childrenOf(parseXml(xml), dav('response')).map((response) => {
    const found = childrenOf(response, dav('propstat'))
      .filter((it) => / 200\b/.test(textOf(childrenOf(it, dav('status'))[0])))
      .flatMap((it) => childrenOf(childrenOf(it, dav('prop'))[0]));
    const props = found.map((it): [string, unknown] => [
      fullName(it),
      fullName(it) === dav('resourcetype') ? childrenOf(it).map(fullName) : textOf(it),
    ]);
    return { href: textOf(childrenOf(response, dav('href'))[0]), props: Object.fromEntries(props) };
  });
}

function pathOf(href: string): string {
  const start = href.indexOf(`${DAV_ROOT}/files/`);
  if (start < 0) throw new InvalidInputError(`${quote(href)} is not below ${DAV_ROOT}/files`);
  const [, uid, ...names] = href
    .slice(start + DAV_ROOT.length)
    .split('/')
    .filter(Boolean);
  return ['', uid ?? '', 'files', ...names].map(decodeURIComponent).join('/');
}
