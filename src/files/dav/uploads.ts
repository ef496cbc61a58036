// The methods of /uploads/USER: Nextcloud's chunked upload, in both of its versions.
import { dav } from './names.js';
import { TakenError } from '../changes/errors.js';
import { contentOf, lengthOf } from '../../http/body.js';
import { checkConditions, httpDate } from './conditions.js';
import { Refusal } from '../../http/errors.js';
import { destinationPath, hrefOf, missingDestination, type Call, type Methods } from './address.js';
import { refuseAs } from './files.js';
import { depthOf, mayOverwrite, mtimeOf, sendPlaced, totalOf } from './headers.js';
import { propertiesOf, readXml, sendResources, wantedBy, type Resource } from './multistatus.js';

const WHOLE = '.file';

export const uploadMethods: Methods = {
  async MKCOL(call) {
    const [name] = namesOf(call, 1);
    await call.server.uploads
      .start(call.uid, name, await announcedBy(call))
      .catch(refuseAs(405, TakenError));
    return call.reply.code(201).send();
  },

  async PUT(call) {
    const { server, request, reply, uid } = call;
    const [upload, name] = namesOf(call, 2);
    const chunk = { name, content: contentOf(request), size: lengthOf(request) };
    await server.uploads.putChunk(uid, upload, chunk, await announcedBy(call));
    return reply.code(201).send();
  },

  async MOVE(call) {
    const { server, request, reply, uid } = call;
    const [name, part] = namesOf(call, 2);
    if (part !== WHOLE) throw new Refusal(405, `move UPLOAD/${WHOLE} to finish an upload`);
    const { destination = missingDestination(), total } = await announcedBy(call);
    const mtime = mtimeOf(request);
    const overwrite = mayOverwrite(request);
    const placed = await server.uploads.finish(
      uid,
      name,
      { destination, total },
      {
        mtime,
        check(current) {
          if (current && !overwrite) throw new Refusal(412, `${destination} exists already`);
          checkConditions(request, current);
        },
      },
    );
    return sendPlaced(reply, placed, mtime);
  },

  async DELETE(call) {
    const { server, reply, uid, names } = call;
    if (names.length === 2) await server.uploads.removeChunk(uid, ...namesOf(call, 2));
    else await server.uploads.cancel(uid, namesOf(call, 1)[0]);
    return reply.code(204).send();
  },

  async PROPFIND(call) {
    const wanted = wantedBy(await readXml(call.request, 'propfind'));
    const found = await listing(call);
    return sendResources(
      call.reply,
      wanted,
      depthOf(call.request) === '0' ? found.slice(0, 1) : found,
    );
  },
};

/**
 * Returns the names of the upload and of the chunk from the URL, which must have `count` of them.
 */
function namesOf({ names, request }: Call, count: 1 | 2): [string, string] {
  if (names.length === count) return [names[0] ?? '', names[1] ?? ''];
  throw new Refusal(
    405,
    `${request.method} needs ${count === 1 ? 'UPLOAD' : 'UPLOAD/CHUNK'} after the user's name`,
  );
}

async function announcedBy(call: Call) {
  return { destination: await destinationPath(call), total: totalOf(call.request) };
}

/** The resource that the URL names, followed by its children. */
async function listing({ server: { uploads }, uid, names }: Call): Promise<Resource[]> {
  const resource = (below: string[], seconds: number | null, size?: number): Resource => ({
    href: hrefOf(['uploads', uid, ...below], size === undefined),
    properties: propertiesOf(size === undefined, {
      [dav('getlastmodified')]: httpDate(seconds),
      [dav('getcontentlength')]: size,
    }),
  });
  const [upload, ...rest] = names;
  if (upload === undefined) {
    const all = await uploads.list(uid);
    return [
      resource([], null),
      ...all.map((it) => resource([it.name], it.touchedAt.getTime() / 1000)),
    ];
  }
  const chunks = (await uploads.chunksOf(uid, upload))
    .filter(({ name }) => rest.length === 0 || name === rest.join('/'))
    .map(({ name, mtime, size }) => resource([upload, name], mtime, size));
  if (rest.length === 0) return [resource(names, null), ...chunks];
  if (chunks.length === 0) throw new Refusal(404, 'there is no such chunk');
  return chunks;
}
