// Parses the answer to a PROPFIND as it arrives, and keeps every value as the text that it is.
import { SaxesParser } from 'saxes';
import { StorageError } from '../driver.js';

export const PROPFIND =
  '<?xml version="1.0" encoding="utf-8"?><propfind xmlns="DAV:"><prop>' +
  '<resourcetype/><getcontentlength/><getlastmodified/><getetag/></prop></propfind>';

interface Properties {
  isCollection?: boolean;
  length?: string;
  modified?: string;
  etag?: string;
}

export interface Resource {
  href: string;
  /** The status of the resource as a whole, or else the best status among its properties. */
  status: number;
  properties: Properties;
}

export function badListing(fault: string): StorageError {
  return new StorageError('unavailable', `the server's listing cannot be used: ${fault}`);
}

/** Throws unless the document is a whole multistatus. */
export async function readMultistatus(
  body: AsyncIterable<Uint8Array>,
  take: (resource: Resource) => void,
): Promise<void> {
  // Resolving namespaces is slow, and only properties of DAV: were asked for.
  const parser = new SaxesParser({ position: false });
  const open: string[] = [];
  let text = '';
  let href = '';
  let ownStatus = 0;
  let bestStatus = 0;
  let groupStatus = 0;
  let [properties, group]: [Properties, Properties] = [{}, {}];

  parser.on('error', () => {
    throw badListing('it is cut off, or is not XML');
  });
  parser.on('text', (more) => (text += more));
  parser.on('cdata', (more) => (text += more));
  parser.on('opentag', ({ name }) => {
    text = '';
    if (open.push(name.slice(name.indexOf(':') + 1)) === 1 && open[0] !== 'multistatus')
      throw badListing('it is not a multistatus');
  });
  parser.on('closetag', () => {
    const name = open.pop();
    const parent = open.at(-1);
    if (parent === 'prop') {
      if (name === 'getcontentlength') group.length = text.trim();
      else if (name === 'getlastmodified') group.modified = text.trim();
      else if (name === 'getetag') group.etag = text.trim();
      else if (name === 'resourcetype') group.isCollection ??= false;
    } else if (parent === 'resourcetype') {
      if (name === 'collection') group.isCollection = true;
    } else if (parent === 'propstat') {
      if (name === 'status') groupStatus = statusOf(text);
    } else if (parent === 'response') {
      if (name === 'href') href = text;
      else if (name === 'status') ownStatus = statusOf(text);
      else if (name === 'propstat') {
        if (groupStatus === 200) Object.assign(properties, group);
        if (bestStatus !== 200) bestStatus = groupStatus;
        [group, groupStatus] = [{}, 0];
      }
    } else if (name === 'response' && open.length === 1) {
      take({ href, status: ownStatus || bestStatus, properties });
      [href, ownStatus, bestStatus, properties] = ['', 0, 0, {}];
    }
  });

  const decoder = new TextDecoder();
  for await (const chunk of body) parser.write(decoder.decode(chunk, { stream: true }));
  parser.close();
}

function statusOf(line: string): number {
  return Number(/ (\d{3})\b/.exec(line)?.[1] ?? 0);
}
