// A damaged request is carried out or refused, and either answer is whole XML.
import { parseXml } from '../../../src/core/xml.js';
import { createDav, NAMESPACES, propfind, proppatch, ROOT } from '../../support/dav.js';
import { damaged, fuzz } from '../../support/fuzz.js';

class Refused extends Error {}

/** An element with text, an empty one, or one tag: most edits then leave the XML well-formed. */
const TOKEN = /<[^>]*\/>|<[^>]*>|[^<]+/g;
const STARS = '<d:prop><nc:metadata-app-stars/></d:prop>';
const BODIES = {
  PROPFIND: [
    propfind('<d:getetag/><oc:size/><nc:metadata-app-stars/><d:quota-available-bytes/><x/>'),
    `<d:propfind ${NAMESPACES}><d:allprop/><d:include><oc:fileid/></d:include></d:propfind>`,
    `<d:propfind ${NAMESPACES}><d:propname/></d:propfind>`,
  ],
  PROPPATCH: [
    proppatch(
      '<nc:metadata-app-stars>4</nc:metadata-app-stars><d:lastmodified>86400</d:lastmodified>',
    ),
    proppatch(
      '<x xmlns="urn:a" xml:lang="en">a &amp; <y/></x><d:getlastmodified>Tue, 03 Mar 2020 05:06:07 GMT</d:getlastmodified>',
    ),
    proppatch('<nc:metadata-app-stars/><d:displayname/>', 'remove'),
  ],
  SEARCH: [
    `<d:searchrequest ${NAMESPACES}><d:basicsearch><d:select>${STARS}</d:select><d:from><d:scope>` +
      `<d:href>/files/alice</d:href><d:depth>1</d:depth></d:scope></d:from><d:where><d:and>` +
      `<d:gt>${STARS}<d:literal>3</d:literal></d:gt><d:or/><d:not><d:and/></d:not></d:and></d:where>` +
      `<d:orderby><d:order>${STARS}<d:descending/></d:order></d:orderby>` +
      `<d:limit><d:nresults>5</d:nresults></d:limit></d:basicsearch></d:searchrequest>`,
  ],
};

test.each(Object.keys(BODIES))('a damaged %s is never an error of the server', async (method) => {
  const { dav, server } = await createDav({ a: 'text' });
  await server.metadata.init('app-stars', { type: 'int', indexed: true, edit: 'owner' });
  await fuzz(damaged(BODIES[method], TOKEN), {
    async parse(body) {
      const answer = await dav(method, method === 'SEARCH' ? `${ROOT}/` : 'a', body, {
        depth: '0',
      });
      const { name } = parseXml(answer.bytes);
      if ([400, 403, 404].includes(answer.status) && name === 'error') throw new Refused();
      return [answer.status, name];
    },
    Refusal: Refused,
    check: (answer) => expect(answer).toEqual([207, 'multistatus']),
    runs: 300,
  });
  expect(await dav('GET', 'a')).toMatchObject({ status: 200, text: 'text' });
});
