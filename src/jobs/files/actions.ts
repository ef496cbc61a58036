// The file service's entries in the context menu, and FileInfo through OCS.
import { z } from 'zod';
import { FOLDER_MIME } from '../../files/index/rows.js';
import { metadataJob, scanJob } from '../../files/jobs.js';
import { scansOfPath } from '../../files/scan/targets.js';
import type { AppRegistry } from '../../server/app.js';
import { lineIcon } from '../../files/file-action.js';

// A MIME filter cannot exclude folders, so this lists every other top-level type.
const FILE_TYPES = ['application', 'audio', 'font', 'image', 'message', 'model', 'text', 'video'];

export function registerActions(app: AppRegistry): void {
  app.fileAction({
    id: 'refresh-metadata',
    name: ({ t }) => t('Refresh metadata'),
    mimeTypes: FILE_TYPES.map((it) => `${it}/*`),
    icon: lineIcon('M13.25 9A5.3 5.3 0 1 1 12 4.5L13.5 6M13.5 2.5V6H10'),
    job: metadataJob,
    run: ({ t, file }) => t('The metadata of {name} will be read again.', { name: file.basename }),
  });

  app.fileAction({
    id: 'rescan',
    name: ({ t }) => t('Rescan folder'),
    mimeTypes: [FOLDER_MIME],
    icon: lineIcon('M2 3.5h4l1.5 2H14v7H2ZM5.5 9h5'),
    async run({ t, server, file: { path } }) {
      await server.jobs.addMany(scanJob, await scansOfPath(server, path));
      return t('{path} will be scanned.', { path });
    },
  });
}

const metadata = z.stringbool().default(false).describe("Include the file's metadata");
const shared = { ocs: true, access: 'user' } as const;

export function registerFileRoutes(app: AppRegistry): void {
  app.route(
    {
      ...shared,
      path: '/api/v1/files',
      summary: "Read the FileInfo of one of the caller's files, by its path",
      query: z.object({
        path: z.string().describe("Below the caller's files, such as `/Photos/a.jpg`"),
        metadata,
      }),
    },
    ({ server, user, query }) => server.files.get(`/${user.uid}/files/${query.path}`, query),
  );

  app.route(
    {
      ...shared,
      path: '/api/v1/files/:fileId',
      summary: "Read the FileInfo of one of the caller's files, by its id",
      params: z.object({ fileId: z.coerce.number().int().describe('The `fileid`') }),
      query: z.object({ metadata }),
    },
    ({ server, user, params, query }) => server.files.getById(user.uid, params.fileId, query),
  );
}
