// The URLs of WebDAV, and the files, uploads and trash entries that they name.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { DAV_ROOT } from './names.js';
import { quote } from '../../core/errors.js';
import type { FileInfo } from '../file-info.js';
import { formatUserPath } from '../user-path.js';
import type { Server } from '../../server/server.js';
import { actingAs } from '../../http/access/guard.js';
import { Refusal } from '../../http/errors.js';

export const TREES = ['files', 'uploads', 'trashbin'] as const;

export interface Address {
  /** Undefined for the WebDAV root. */
  tree: (typeof TREES)[number] | undefined;
  /**
   * Undefined if the URL names no user. Otherwise, the caller has been checked to have access to
   * this user.
   */
  uid: string | undefined;
  names: string[];
}

/** A request below /TREE/USER. */
export interface Call {
  server: Server;
  request: FastifyRequest;
  reply: FastifyReply;
  uid: string;
  names: string[];
}

export type Methods = Record<string, ((call: Call) => Promise<unknown>) | undefined>;

/** `url` may have a scheme, a host and a query. */
export async function addressOf(
  server: Server,
  request: FastifyRequest,
  url: string,
): Promise<Address> {
  if (url.includes('#')) throw new Refusal(400, 'a # in a name must be written as %23');
  const path = url.replace(/^https?:\/\/[^/]*|\?.*/gi, '');
  if (!`${path}/`.startsWith(`${DAV_ROOT}/`))
    throw new Refusal(403, `${quote(path)} is not below ${DAV_ROOT}`);
  const [first, user, ...names] = path
    .slice(DAV_ROOT.length)
    .split('/')
    .filter(Boolean)
    .map(decodeName);
  const tree = TREES.find((it) => it === first);
  if (first !== undefined && !tree) throw new Refusal(404, `there are only ${TREES.join(', ')}`);
  return { tree, uid: user === undefined ? user : await actingAs(server, request, user), names };
}

function decodeName(encoded: string): string {
  let name: string;
  try {
    name = decodeURIComponent(encoded);
  } catch {
    throw new Refusal(
      400,
      `the name ${quote(encoded)} has a % that is not a valid escape of UTF-8`,
    );
  }
  if (/[/\0]|^\.\.?$/.test(name))
    throw new Refusal(400, `no file can have the name ${quote(name)}`);
  return name;
}

export function pathOf({ uid, names }: Pick<Call, 'uid' | 'names'>): string {
  return formatUserPath({ uid, path: names.join('/') });
}

/**
 * Parses the Destination header, if there is one. Its host is ignored, because a proxy may have
 * rewritten the request's host.
 */
export async function destinationOf({ server, request, uid }: Call): Promise<Address | undefined> {
  const { destination } = request.headers;
  if (typeof destination !== 'string') return undefined;
  // Node reads a header as Latin-1, and some clients send names unescaped.
  const address = await addressOf(server, request, Buffer.from(destination, 'latin1').toString());
  if (address.uid !== uid)
    throw new Refusal(403, `the Destination must be among the files of ${uid}`);
  return address;
}

/** The Destination header as a path of the form /USER/files/... */
export async function destinationPath(call: Call): Promise<string | undefined> {
  const address = await destinationOf(call);
  if (address && address.tree !== 'files')
    throw new Refusal(403, `the Destination must be below ${DAV_ROOT}/files`);
  return address && pathOf({ ...call, names: address.names });
}

export function missingDestination(): never {
  throw new Refusal(400, 'the header Destination is missing');
}

export function hrefOf(names: string[], isFolder: boolean): string {
  return [DAV_ROOT, ...names.map(encodeURIComponent), ...(isFolder ? [''] : [])].join('/');
}

export function hrefOfFile({ path, type }: Pick<FileInfo, 'path' | 'type'>): string {
  const [, uid = '', , ...names] = path.split('/');
  return hrefOf(['files', uid, ...names], type === 'directory');
}
