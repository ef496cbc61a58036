// The apps that every server has. Only the entry points choose them.
import { fileService } from './files/app.js';
import { registerFileChecks } from './files/checks/checks.js';
import { files } from './jobs/files/app.js';
import { housekeeping } from './jobs/housekeeping.js';
import { setup } from './jobs/setup/app.js';
import type { App } from './server/app.js';

// The id of a check begins with that of its app, and all built-in checks are known as `nightshift:...`.
const checks: App = {
  id: setup.id,
  async register(app) {
    await setup.register(app);
    registerFileChecks(app);
  },
};

export const builtInApps: App[] = [fileService, housekeeping, files, checks];
