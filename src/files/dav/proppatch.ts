// PROPPATCH: edits metadata, a file's modification time, and clients' own properties. Either all
// changes apply or none do.
import { dav } from './names.js';
import { AccessError, InvalidInputError, quote } from '../../core/errors.js';
import { childrenOf, formatXml, fullName, textOf, type Element } from '../../core/xml.js';
import { UPDATE, type FileInfo } from '../file-info.js';
import { checkTime } from '../files.js';
import { MAX_BYTES, writeProperties } from '../index/properties.js';
import type { Server } from '../../server/server.js';
import { checkConditions } from './conditions.js';
import { Refusal } from '../../http/errors.js';
import { hrefOfFile, pathOf, type Call } from './address.js';
import {
  child,
  element,
  limited,
  readXml,
  response,
  sendMultistatus,
  type Group,
} from './multistatus.js';
import { isProtected, METADATA } from './properties.js';

interface Changes {
  metadata: Map<string, unknown>;
  stored: Map<string, string | null>;
  mtime?: number;
}

const TIMES = [dav('lastmodified'), dav('getlastmodified')];

export async function proppatch(call: Call) {
  const { server, request, reply } = call;
  const wishes = wishesIn(await readXml(request, 'propertyupdate'));
  const file = await server.files.get(pathOf(call));
  checkConditions(request, file);

  const changes: Changes = { metadata: new Map(), stored: new Map() };
  const refused = new Map<string, Group>();
  for (const [name, given] of wishes) {
    await plan(server, file, changes, name, given).catch((error: unknown) => {
      if (!(error instanceof AccessError || error instanceof InvalidInputError)) throw error;
      const status = error instanceof AccessError ? 403 : 409;
      refused.set(name, { status, elements: [element(name)], why: error.message });
    });
  }
  if (refused.size === 0) await apply(server, file, changes);
  const elements = [...wishes.keys()].filter((it) => !refused.has(it)).map((it) => element(it));
  const groups = [...refused.values(), { status: refused.size > 0 ? 424 : 200, elements }];
  return sendMultistatus(reply, [response(hrefOfFile(file), groups)]);
}

/**
 * The requested change for each property, where null means removal. If a property is named twice,
 * the last one wins.
 */
function wishesIn(root: Element | undefined): Map<string, Element | null> {
  const steps = childrenOf(root).filter((it) => [dav('set'), dav('remove')].includes(fullName(it)));
  const wishes = steps.flatMap((step) =>
    childrenOf(child(step, 'prop')).map((property) => ({ property, isSet: step.name === 'set' })),
  );
  if (limited(wishes.map(({ property }) => property)).length === 0)
    throw new Refusal(400, 'the body must be a <propertyupdate> that sets or removes a property');
  return new Map(
    wishes.map(({ property, isSet }) => [fullName(property), isSet ? property : null]),
  );
}

async function plan(
  server: Server,
  file: FileInfo,
  changes: Changes,
  name: string,
  given: Element | null,
) {
  if (name.startsWith(METADATA)) {
    const key = name.slice(METADATA.length);
    changes.metadata.set(
      key,
      await server.metadata.readEdit(file.path, key, given && textOf(given)),
    );
    return;
  }
  if (!(file.permissions & UPDATE)) throw new AccessError('it is read-only');
  if (given && TIMES.includes(name)) {
    changes.mtime = timeOf(textOf(given).trim());
    return;
  }
  if (name !== dav('displayname') && isProtected(name, file))
    throw new AccessError('it cannot be changed');
  changes.stored.set(name, given && formatXml(given, MAX_BYTES));
}

function timeOf(text: string): number {
  const seconds = /^-?\d+$/.test(text) ? Number(text) : Math.floor(Date.parse(text) / 1000);
  if (Number.isNaN(seconds)) throw new InvalidInputError(`${quote(text)} is not a time`);
  return checkTime(seconds);
}

async function apply(server: Server, file: FileInfo, { metadata, stored, mtime }: Changes) {
  if (stored.size > 0) await writeProperties(server.db, file.fileid, stored);
  if (metadata.size > 0) await server.metadata.edit(file.path, Object.fromEntries(metadata));
  if (mtime !== undefined) await server.files.setTime(file.path, mtime);
}
