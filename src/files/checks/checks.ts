// Registers the file service's setup checks.
import { MANUAL } from '../../checks/manual.js';
import type { AppRegistry } from '../../server/app.js';
import { mountsReachable, smbclient } from './storage.js';
import { trash } from './trash.js';

export function registerFileChecks(app: AppRegistry): void {
  // The timeout leaves time to find out that the database does not answer, and to report that.
  for (const check of [mountsReachable, smbclient, trash])
    app.setupCheck({ ...check, link: `${MANUAL.path}#${check.id}`, timeout: '30s' });
}
