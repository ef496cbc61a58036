// The methods of /files/USER.
import { NotFoundError, type ConflictError } from '../../core/errors.js';
import { FolderError, TakenError } from '../changes/errors.js';
import { contentOf, lengthOf } from '../../http/body.js';
import { checkConditions } from './conditions.js';
import { sendFile } from './download.js';
import { Refusal } from '../../http/errors.js';
import { destinationPath, missingDestination, pathOf, type Call, type Methods } from './address.js';
import { depthOf, mayOverwrite, mtimeOf, sendPlaced } from './headers.js';
import { readXml, sendResources, wantedBy } from './multistatus.js';
import { resourcesOf, wantsMetadata } from './properties.js';
import { proppatch } from './proppatch.js';

export const fileMethods: Methods = {
  GET: get,
  HEAD: get,
  PROPPATCH: proppatch,
  COPY: (call) => transfer(call, 'copy'),
  MOVE: (call) => transfer(call, 'move'),

  async PROPFIND(call) {
    const { server, request, reply } = call;
    // As in Nextcloud, whose clients leave the header out when they mean 1.
    const depth = depthOf(request) ?? '1';
    const wanted = wantedBy(await readXml(request, 'propfind'));
    const options = { metadata: wantsMetadata(wanted), recursive: depth === 'infinity' };
    const top = await server.files.get(pathOf(call), options);
    async function* files() {
      yield top;
      if (depth !== '0' && top.type === 'directory') yield* server.files.list(top.path, options);
    }
    return sendResources(reply, wanted, resourcesOf(server, wanted, files()));
  },

  async PUT(call) {
    const { server, request, reply } = call;
    if (request.headers['content-range'] !== undefined)
      throw new Refusal(400, 'a PUT cannot have a Content-Range; use a chunked upload');
    const mtime = mtimeOf(request);
    // The macOS Finder sends the length in this header. Checking it catches an upload whose body
    // never arrives.
    const expected = Number(request.headers['x-expected-entity-length']);
    const size = lengthOf(request) ?? (Number.isSafeInteger(expected) ? expected : undefined);
    const placed = await server.files
      .write(pathOf(call), contentOf(request), {
        size,
        mtime,
        check: (it) => checkConditions(request, it),
      })
      .catch(refuseAs(405, FolderError));
    return sendPlaced(reply, placed, mtime);
  },

  async MKCOL(call) {
    const { server, request, reply } = call;
    for await (const chunk of contentOf(request))
      if (chunk.length > 0) throw new Refusal(415, 'MKCOL takes no body');
    const file = await server.files.makeFolder(pathOf(call)).catch(refuseAs(405, TakenError));
    return sendPlaced(reply, { file, created: true });
  },

  async DELETE(call) {
    await checkSource(call);
    await call.server.files.delete(pathOf(call));
    return call.reply.code(204).send();
  },
};

async function get(call: Call) {
  const { server, reply } = call;
  try {
    return await sendFile(reply, await server.files.open(pathOf(call)));
  } catch (error) {
    if (!(error instanceof FolderError)) throw error;
    // A folder gets a 200, because clients use HEAD to test whether it exists.
    return reply
      .type('text/plain; charset=utf-8')
      .send('This is a folder. List it with PROPFIND.\n');
  }
}

async function transfer(call: Call, how: 'move' | 'copy') {
  const { server, request, reply } = call;
  const shallow = depthOf(request, how === 'copy' ? ['0', 'infinity'] : ['infinity']) === '0';
  const to = (await destinationPath(call)) ?? missingDestination();
  await checkSource(call);
  const placing = server.files[how](pathOf(call), to, {
    overwrite: mayOverwrite(request),
    shallow,
  });
  return sendPlaced(reply, await placing.catch(refuseAs(412, TakenError)));
}

/**
 * Checks the request's preconditions against the storage. The index may be stale if another program
 * changed the file.
 */
async function checkSource(call: Call): Promise<void> {
  const { server, request } = call;
  if (!Object.keys(request.headers).some((name) => /^if(-|$)/.test(name))) return;
  const path = pathOf(call);
  const file = await server.files.open(path).then(
    (opened) => opened.file,
    (error: unknown) => {
      if (error instanceof FolderError) return server.files.get(path);
      if (error instanceof NotFoundError) return undefined;
      throw error;
    },
  );
  checkConditions(request, file);
}

/**
 * Returns a `catch` handler that maps one kind of conflict to the status that WebDAV prescribes for
 * it.
 */
export function refuseAs(status: 405 | 412, kind: new (path: string) => ConflictError) {
  return (error: unknown): never => {
    throw error instanceof kind ? new Refusal(status, error.message) : error;
  };
}
