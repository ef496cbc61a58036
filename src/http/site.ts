// The routes that `start` and `serve` have beyond the probes.
import type { Server } from '../server/server.js';
import { signInLink } from './access/link.js';
import { addingRoutes } from './api/adding.js';
import { changeRoutes } from './api/changes.js';
import { checkRoutes } from './api/checks.js';
import { clusterRoutes } from './api/cluster.js';
import { jobRoutes } from './api/jobs.js';
import { l10nRoutes } from './api/l10n.js';
import { navigationRoutes } from './api/navigation.js';
import { describeApi } from './api/openapi.js';
import { sessionRoutes } from './api/session.js';
import { settingRoutes } from './api/settings.js';
import { addDashboard } from './dashboard.js';
import type { Routes, Web } from './routes.js';

export { addApps } from './apps/apps.js';
export { addPlugins } from './apps/plugins.js';

const ROUTES: Routes[] = [
  sessionRoutes,
  l10nRoutes,
  navigationRoutes,
  addingRoutes,
  jobRoutes,
  changeRoutes,
  clusterRoutes,
  settingRoutes,
  checkRoutes,
  signInLink,
];

export async function addSite(web: Web, server: Server): Promise<void> {
  await describeApi(web, server);
  for (const addRoutes of ROUTES) addRoutes(web, server);
  await addDashboard(web, server);
}
