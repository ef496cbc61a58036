// Parses which properties a request asks for, and streams the multistatus response.
import { STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { dav, NAMESPACES } from './names.js';
import {
  childrenOf,
  escapeXml,
  fullName,
  MAX_XML_BYTES,
  parseXml,
  XML,
  type Element,
} from '../../core/xml.js';
import { SANDBOX } from '../../http/access/headers.js';
import { readBody } from '../../http/body.js';
import { Refusal, type SendRefusal } from '../../http/errors.js';

/** The requested properties. For the kind `all`, `names` lists extra properties to include. */
export interface Wanted {
  kind: 'all' | 'names' | 'some';
  names: string[];
}

export interface Resource {
  href: string;
  /** The XML element of each property, by its `{namespace}name`. */
  properties: Map<string, string>;
}

export interface Group {
  status: number;
  elements: string[];
  why?: string;
}

const MAX_PROPERTIES = 500;
const TYPE = 'application/xml; charset=utf-8';
const PROLOGUE = '<?xml version="1.0" encoding="utf-8"?>\n';
const PREFIXES = new Map(Object.entries(NAMESPACES).map(([prefix, uri]) => [uri, prefix]));

/** Undefined for an empty body. Its Content-Type does not count, since curl's examples give none. */
export async function readXml(request: FastifyRequest, root: string): Promise<Element | undefined> {
  const body = await readBody(request, MAX_XML_BYTES);
  if (/^\s*$/.test(body.toString('latin1'))) return undefined;
  const element = parseXml(body);
  if (fullName(element) === dav(root)) return element;
  throw new Refusal(400, `the body must be a <${root}> in the namespace DAV:`);
}

export const child = (parent: Element | undefined, name: string) =>
  childrenOf(parent, dav(name))[0];

export function limited(properties: Element[]): Element[] {
  const isLong = (it: Element) => it.namespace.length + it.name.length > 500;
  if (properties.length <= MAX_PROPERTIES && !properties.some(isLong)) return properties;
  throw new Refusal(
    400,
    `a request names up to ${MAX_PROPERTIES} properties, each in up to 500 characters`,
  );
}

/** Reads the requested properties from a `propfind` or a `select` element. */
export function wantedBy(element: Element | undefined): Wanted {
  const namesIn = (name: string) => [
    ...new Set(limited(childrenOf(child(element, name))).map(fullName)),
  ];
  if (!element || child(element, 'allprop')) return { kind: 'all', names: namesIn('include') };
  if (child(element, 'propname')) return { kind: 'names', names: [] };
  if (child(element, 'prop')) return { kind: 'some', names: namesIn('prop') };
  throw new Refusal(400, `<${element.name}> must hold <prop>, <allprop> or <propname>`);
}

/** `inner` is XML. */
export function element(full: string, inner = ''): string {
  const end = full.lastIndexOf('}');
  const namespace = full.slice(1, end);
  const name = full.slice(end + 1);
  const prefix = namespace === XML ? 'xml' : PREFIXES.get(namespace);
  const [tag, declared] = prefix
    ? [`${prefix}:${name}`, '']
    : [name, ` xmlns="${escapeXml(namespace)}"`];
  return inner === '' ? `<${tag}${declared}/>` : `<${tag}${declared}>${inner}</${tag}>`;
}

/** Builds a resource's properties from text values, skipping those that are undefined. */
export function propertiesOf(
  isFolder: boolean,
  texts: Record<string, string | number | undefined>,
) {
  const type = dav('resourcetype');
  const properties = new Map([[type, element(type, isFolder ? element(dav('collection')) : '')]]);
  for (const [name, text] of Object.entries(texts))
    if (text !== undefined) properties.set(name, element(name, escapeXml(String(text))));
  return properties;
}

export function response(href: string, groups: Group[]): string {
  const filled = groups.filter(({ elements }) => elements.length > 0);
  const parts = (filled.length > 0 ? filled : [{ status: 200, elements: [] }]).map(
    ({ status, elements, why }: Group) =>
      `<d:propstat><d:prop>${elements.join('')}</d:prop><d:status>HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}</d:status>` +
      `${why ? element(dav('responsedescription'), escapeXml(why)) : ''}</d:propstat>`,
  );
  return `<d:response><d:href>${escapeXml(href)}</d:href>${parts.join('')}</d:response>\n`;
}

type Many<Item> = Iterable<Item> | AsyncIterable<Item>;

export function sendResources(
  reply: FastifyReply,
  { kind, names }: Wanted,
  resources: Many<Resource>,
) {
  async function* responses() {
    for await (const { href, properties } of resources) {
      const shown =
        kind === 'some' ? names.filter((it) => properties.has(it)) : [...properties.keys()];
      yield response(href, [
        {
          status: 200,
          elements: shown.map((it) => (kind !== 'names' && properties.get(it)) || element(it)),
        },
        {
          status: 404,
          elements: names.filter((it) => !properties.has(it)).map((it) => element(it)),
        },
      ]);
    }
  }
  return sendMultistatus(reply, responses());
}

/**
 * Streams a 207 response. The first 64 KiB are buffered, so that an early failure can still be sent
 * as an error status.
 */
export function sendMultistatus(reply: FastifyReply, responses: Many<string>) {
  const declared = [...PREFIXES].map(([uri, prefix]) => ` xmlns:${prefix}="${uri}"`).join('');
  async function* text() {
    let pending = `${PROLOGUE}<d:multistatus${declared}>\n`;
    for await (const one of responses) {
      if ((pending += one).length < 65_536) continue;
      yield pending;
      pending = '';
    }
    yield `${pending}</d:multistatus>\n`;
  }
  return reply
    .code(207)
    .headers(SANDBOX)
    .type(TYPE)
    .send(Readable.from(text(), { objectMode: false }));
}

/**
 * Sends an error in SabreDAV's format, from which Nextcloud's clients and rclone show the message.
 */
export const sendDavRefusal: SendRefusal = (reply, { message }) =>
  void reply
    .type(TYPE)
    .send(
      `${PROLOGUE}<d:error xmlns:d="DAV:" xmlns:s="http://sabredav.org/ns"><s:message>${escapeXml(message)}</s:message></d:error>\n`,
    );
