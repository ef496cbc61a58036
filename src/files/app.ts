// The file service as an app. `--help` imports this file, so everything except the commands is
// loaded lazily.
import type { App, FoldersEvent } from '../server/app.js';
import { fileCommands } from './commands/files.js';
import { metadataCommands } from './commands/metadata.js';
import { mountCommands } from './commands/mounts.js';
import { trashbinRemovalCommands } from './commands/trashbin-removal.js';
import { trashbinCommands } from './commands/trashbin.js';

/** It must be loaded before the apps that extend it. Its jobs are the app in src/jobs/files. */
export const fileService: App = {
  id: 'nightshift-files',

  async register(app) {
    const { registerFoundation } = await import('./registrations.js');
    registerFoundation(app);
    app.web({
      async routes(web, server) {
        const { addRoutes } = await import('./api/routes.js');
        await addRoutes(web, server);
      },
      tags: {
        Storage: 'Mounts and their scans',
        Files: "Users' files, their metadata and their trash",
      },
      dashboardPages: ['/storage', '/storage/add', '/files', '/trash'],
    });
    app.listen('start', 'folders', async (event: FoldersEvent) => {
      const { mountAndFollow } = await import('./commands/first-scans.js');
      await mountAndFollow(event);
    });
  },

  commands(cli) {
    cli.heading('Mounts:');
    mountCommands(cli);
    cli.heading('Files:');
    fileCommands(cli);
    trashbinCommands(cli);
    trashbinRemovalCommands(cli);
    metadataCommands(cli);
  },
};
