// Parses one page of an S3 listing, and rejects one that may be incomplete. Amazon's SDK can parse
// it too, but takes longer than the server does to produce it.
import { SaxesParser } from 'saxes';
import {
  brokenListing,
  keyOnly,
  UNKNOWN_SIZE,
  type ObjectPage,
  type StoredObject,
} from '../objects/store.js';

/** The text of each child of an element, by its name. */
type Fields = Partial<Record<string, string>>;

// Ceph's token is a key as it is, with characters that XML forbids. They are read as named entities.
const CONTROL = /&#x0*(1?[\da-f]);/gi;
const CONTROLS = Object.fromEntries(
  Array.from({ length: 32 }, (_, code) => [`c${code}`, String.fromCharCode(code)]),
);

/** The objects are parsed lazily, so that the request for the next page can be sent first. */
export function toPage(xml: string, prefix: string): ObjectPage {
  const { IsTruncated, NextContinuationToken } = summaryOf(xml);
  if (IsTruncated !== 'true' && IsTruncated !== 'false') throw notS3();
  if (IsTruncated === 'true' && !NextContinuationToken)
    throw brokenListing('it says that there is more, but gives no continuation token');
  let objects: StoredObject[] | undefined;
  return {
    next: IsTruncated === 'true' ? NextContinuationToken : undefined,
    get objects() {
      return (objects ??= readObjects(xml, prefix));
    },
  };
}

/**
 * Reads the pagination fields. Servers put them before or after the objects, so the objects can be
 * skipped.
 */
function summaryOf(xml: string): Fields {
  const start = xml.indexOf('<Contents>');
  const end = xml.lastIndexOf('</Contents>');
  if (start >= 0 && end > start) {
    const { fields } = parse(`${xml.slice(0, start)}<Contents>${xml.slice(end)}`);
    if (fields.IsTruncated === 'false' || (fields.IsTruncated && fields.NextContinuationToken))
      return fields;
  }
  return parse(xml).fields;
}

function readObjects(xml: string, prefix: string): StoredObject[] {
  const { fields, contents, prefixes } = parse(xml);
  const keyOf = (text = '') => {
    const key = fields.EncodingType === 'url' ? decodeKey(text) : text;
    if (key === '' || !key.startsWith(prefix)) throw brokenListing('it has keys of another folder');
    return key;
  };
  const objects = contents.map(({ Key, Size = '', LastModified = '', ETag }): StoredObject => {
    const size = /^\d+$/.test(Size) ? Number(Size) : UNKNOWN_SIZE;
    const ms = Date.parse(LastModified);
    const mtime = Number.isNaN(ms) ? null : Math.floor(ms / 1000);
    const version = ETag?.replaceAll('"', '') || `${mtime ?? ''}-${size}`;
    return { key: keyOf(Key), kind: 'file', size, mtime, version };
  });
  if (prefixes.length === 0) return objects;
  return [...objects, ...prefixes.map(({ Prefix }) => keyOnly(keyOf(Prefix), 'prefix'))].sort(
    (one, other) => Buffer.compare(Buffer.from(one.key), Buffer.from(other.key)),
  );
}

function parse(xml: string) {
  const [fields, contents, prefixes]: [Fields, Fields[], Fields[]] = [{}, [], []];
  let depth = 0;
  let text = '';
  let item: Fields = {};
  const parser = new SaxesParser({ position: false });
  Object.assign(parser.ENTITIES, CONTROLS);
  parser.on('error', ({ message }) => {
    if (!message.includes('disallowed character.')) throw notS3();
  });
  parser.on('text', (more) => (text += more));
  parser.on('cdata', (more) => (text += more));
  parser.on('opentag', () => {
    text = '';
    if (++depth === 2) item = {};
  });
  parser.on('closetag', ({ name }) => {
    if (depth === 3) item[name] = text;
    else if (depth === 2 && name === 'Contents') contents.push(item);
    else if (depth === 2 && name === 'CommonPrefixes') prefixes.push(item);
    else if (depth === 2) fields[name] = name === 'NextContinuationToken' ? text : text.trim();
    depth -= 1;
  });
  // Amazon sends blanks to keep a slow answer alive, and XML allows none before its declaration.
  parser.write(xml.trimStart().replace(CONTROL, (_, hex: string) => `&c${parseInt(hex, 16)};`));
  parser.close();
  return { fields, contents, prefixes };
}

function notS3() {
  return brokenListing('the answer is cut off, or is not that of an S3 server');
}

function decodeKey(text: string): string {
  // Amazon writes a space as a plus sign. All servers escape a real one.
  return text.replaceAll('+', ' ').replace(/%[0-7][\da-f]|(?:%[89a-f][\da-f])+/gi, (escaped) => {
    try {
      return decodeURIComponent(escaped);
    } catch {
      // The lone surrogate keeps it invalid, so that it is reported and never taken for another key.
      return `${escaped}\ud800`;
    }
  });
}
