// The route that lists the apps' pages for the dashboard's menu.
import { z } from 'zod';
import { callerOf } from '../access/guard.js';
import { navigationFor } from '../apps/page.js';
import { dashboardPages } from '../dashboard.js';
import type { Routes } from '../routes.js';
import { languageOf, languageParameter } from './l10n.js';

export const navigationSchema = z.object({
  entries: z.array(z.object({ title: z.string(), url: z.string() })),
  dashboardPages: z
    .array(z.string())
    .describe("The paths of the dashboard's own pages that this server has"),
});

export const navigationRoutes: Routes = (web, server) => {
  web.get(
    '/api/v1/navigation',
    {
      config: { access: 'user', needs: 'nothing' },
      schema: {
        tags: ['Session'],
        operationId: 'getNavigation',
        summary: "List the apps' pages that the caller may open",
        querystring: z.strictObject({ language: languageParameter }),
        response: { 200: navigationSchema.describe('In the order in which they were registered') },
      },
    },
    (request) => ({
      entries: navigationFor(server, callerOf(request), languageOf(request)),
      dashboardPages: dashboardPages(server),
    }),
  );
};
