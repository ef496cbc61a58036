// The one OCS route of the core: the capabilities of the server and its apps.
import { OWN_APP } from '../../core/l10n/catalogues.js';
import type { Server } from '../../server/server.js';
import { callerOf } from '../access/guard.js';
import { languageIn, type Served } from '../apps/serve.js';
import { capabilitiesFor } from './capabilities.js';

export function capabilitiesRoute(server: Server): Served {
  return {
    app: OWN_APP,
    ocs: true,
    access: 'user',
    url: '/cloud/capabilities',
    summary: 'Read what the server and its apps can do, with the context menu of files',
    handler(_given, request) {
      const { uid, admin } = callerOf(request);
      return capabilitiesFor(server, { uid, admin }, languageIn(request));
    },
  };
}
