// The route that runs the setup checks, and the page of the manual that their results link to.
import { z } from 'zod';
import { MANUAL, MANUAL_STYLE, renderManual } from '../../checks/manual.js';
import { CATEGORIES, PARAMETER_TYPES, SEVERITIES } from '../../checks/result.js';
import { runChecks } from '../../checks/run.js';
import type { Routes } from '../routes.js';
import { languageOf, languageParameter } from './l10n.js';

const LINK = 'An http(s) URL, or a path on this server';

export const setupCheckSchema = z.object({
  id: z.string().describe("The app's id and the check's, such as `nightshift:database`"),
  name: z.string(),
  category: z.enum(CATEGORIES),
  severity: z.enum(SEVERITIES),
  message: z.string().describe('Plain text, with the parameters filled in'),
  template: z.string().describe('The same, with a `{placeholder}` for each parameter'),
  parameters: z.record(
    z.string(),
    z.object({
      type: z.enum(PARAMETER_TYPES),
      name: z.string().describe('The text to show'),
      link: z.string().optional().describe(LINK),
    }),
  ),
  link: z.string().nullable().describe(`Where to read more. ${LINK}`),
});

const setupChecksSchema = z.object({ checks: z.array(setupCheckSchema) });

export const checkRoutes: Routes = (web, server) => {
  web.get(
    '/api/v1/setupchecks',
    {
      schema: {
        tags: ['Setup'],
        operationId: 'runSetupChecks',
        summary: 'Run the setup checks',
        querystring: z.strictObject({ language: languageParameter }),
        response: { 200: setupChecksSchema.describe('One result for each check, by category') },
      },
    },
    async (request) => ({
      checks: await runChecks(server, server.registry.checks.values(), {
        language: languageOf(request),
        port: request.socket.localPort,
      }),
    }),
  );

  const page = { config: { access: 'public' }, schema: { hide: true } } as const;
  web.get(MANUAL.path, page, (_request, reply) =>
    reply.type('text/html; charset=utf-8').send(renderManual()),
  );
  web.get(MANUAL.stylePath, page, (_request, reply) =>
    reply.type('text/css; charset=utf-8').send(MANUAL_STYLE),
  );
};
