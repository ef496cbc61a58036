// Registers the file service's setup checks.
import { MANUAL } from '../../checks/manual.js';
import type { AppRegistry } from '../../server/app.js';
import { mountsReachable, smbclient } from './storage.js';
import { trash } from './trash.js';

export function registerFileChecks(app: AppRegistry): void {
  // The timeout is long enough to detect and report a database that does not answer.
  for (const check of [mountsReachable, smbclient, trash])
    app.setupCheck({ ...check, link: `${MANUAL.path}#${check.id}`, timeout: '30s' });
}
