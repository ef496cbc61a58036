// SEARCH: finds files by their indexed metadata, with a condition, an order and a limit.
import { dav, DAV_ROOT } from './names.js';
import { quote } from '../../core/errors.js';
import { childrenOf, fullName, textOf, type Element } from '../../core/xml.js';
import type { FileInfo } from '../file-info.js';
import { demandKey, type MetadataCondition } from '../metadata/condition.js';
import { MAX_LIMIT, type SearchOptions } from '../metadata/search.js';
import { fromText, itemType, type KnownKeys } from '../metadata/values.js';
import type { Server } from '../../server/server.js';
import { namesOf } from '../../storage/paths.js';
import { Refusal } from '../../http/errors.js';
import { addressOf, pathOf, type Call } from './address.js';
import { child, readXml, sendResources, wantedBy } from './multistatus.js';
import { METADATA, resourcesOf } from './properties.js';

const COMPARISONS = ['eq', 'gt', 'gte', 'lt', 'lte'];

export async function search({
  server,
  request,
  reply,
}: Pick<Call, 'server' | 'request' | 'reply'>) {
  const query = child(await readXml(request, 'searchrequest'), 'basicsearch');
  const scope = only(
    childrenOf(child(query, 'from'), dav('scope')),
    '<basicsearch> needs a <from> with one <scope>',
  );
  const href = textOf(child(scope, 'href')).trim();
  const url = href.includes(`${DAV_ROOT}/`) ? href : `${DAV_ROOT}/${href}`;
  // Nextcloud's clients do not escape the names here.
  const { tree, uid, names } = await addressOf(
    server,
    request,
    url.replace(/[#?]|%(?![\da-f]{2})/gi, encodeURIComponent),
  );
  if (tree !== 'files' || uid === undefined)
    throw new Refusal(400, 'the scope must be /files/USER or below');

  const keys = await server.metadata.keys();
  const where = child(query, 'where');
  const order = childrenOf(child(query, 'orderby'), dav('order'));
  if (order.length > 1) throw new Refusal(400, '<orderby> can have one <order>');
  const options: SearchOptions = {
    where: where && conditionOf(keys, only(childrenOf(where), '<where> needs one condition')),
    orderBy: order[0] && keyOf(order[0]),
    descending: child(order[0], 'descending') !== undefined,
  };
  const depth = textOf(child(scope, 'depth')).trim();
  const deepest = /^[01]$/.test(depth) ? names.length + Number(depth) : Infinity;
  const found = find(server, pathOf({ uid, names }), options, {
    ...limitOf(child(query, 'limit')),
    deepest,
  });
  const wanted = wantedBy(child(query, 'select'));
  return sendResources(reply, wanted, resourcesOf(server, wanted, found));
}

function only(elements: Element[], otherwise: string): Element {
  if (elements[0] && elements.length === 1) return elements[0];
  throw new Refusal(400, otherwise);
}

function keyOf(parent: Element): string {
  const name = fullName(
    only(childrenOf(child(parent, 'prop')), `<${parent.name}> needs one property`),
  );
  if (name.startsWith(METADATA)) return name.slice(METADATA.length);
  throw new Refusal(400, `only nc:metadata-KEY can be searched or ordered by, got ${quote(name)}`);
}

function conditionOf(keys: KnownKeys, element: Element): MetadataCondition {
  const name = fullName(element).replace(dav(''), '');
  const parts = childrenOf(element);
  if (name === 'and') return { and: parts.map((it) => conditionOf(keys, it)) };
  if (name === 'or') return { or: parts.map((it) => conditionOf(keys, it)) };
  if (name === 'not') return { not: conditionOf(keys, only(parts, '<not> needs one condition')) };
  if (name === 'is-defined' || name === 'isdefined') return { key: keyOf(element) };
  if (!COMPARISONS.includes(name))
    throw new Refusal(
      400,
      `unknown condition ${quote(name)}; use and, or, not, is-defined, ${COMPARISONS.join(', ')}`,
    );
  const key = keyOf(element);
  const literal = only(childrenOf(element, dav('literal')), `<${name}> needs one <literal>`);
  const type = itemType(demandKey(keys, key).type);
  return { key, [name]: fromText(key, type === 'json' ? 'string' : type, textOf(literal)) };
}

/** Clients put `firstresult` into various namespaces. */
function limitOf(limit: Element | undefined) {
  const [most = 0, skip = 0] = ['nresults', 'firstresult'].map((name) => {
    const text = textOf(childrenOf(limit).find((it) => it.name === name)).trim();
    if (/^\d{0,9}$/.test(text)) return Number(text);
    throw new Refusal(400, `<${name}> must be a whole number, got ${quote(text)}`);
  });
  return { skip, most: most || Infinity };
}

async function* find(
  server: Server,
  path: string,
  options: SearchOptions,
  { skip, most, deepest }: Record<'skip' | 'most' | 'deepest', number>,
): AsyncGenerator<FileInfo> {
  const limit = deepest === Infinity ? Math.min(skip + most, MAX_LIMIT) : MAX_LIMIT;
  let seen = 0;
  let after = undefined as string | undefined;
  do {
    const page = await server.metadata.search(path, { ...options, limit, after });
    for (const file of page.files) {
      // Subtract the two names of /USER/files, and one more because the leading slash gives an
      // empty name.
      if (namesOf(file.path).length - 3 > deepest || ++seen <= skip) continue;
      yield file;
      if (seen === skip + most) return;
    }
    after = page.next ?? undefined;
  } while (after !== undefined);
}
