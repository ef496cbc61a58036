// Serves the built dashboard. Its files hold no data, so anybody may load them.
import staticFiles from '@fastify/static';
import { NotFoundError } from '../core/errors.js';
import { packagePath } from '../core/package.js';
import type { Server } from '../server/server.js';
import type { Web } from './routes.js';

const OWN_PAGES = [
  '/',
  '/failures',
  '/jobs',
  '/jobs/:id',
  '/schedules',
  '/workers',
  '/setup',
  '/add',
];

/** The dashboard is built with all of its pages, and shows only those whose API the server has. */
export function dashboardPages({ registry }: Server): string[] {
  const ofApps = registry.platform.webExtensions.flatMap((it) => it.dashboardPages ?? []);
  return [...new Set([...OWN_PAGES, ...ofApps])];
}

export async function addDashboard(web: Web, server: Server): Promise<void> {
  const options = { config: { access: 'public' }, schema: { hide: true } } as const;
  await web.register(staticFiles, { root: packagePath('dist/dashboard'), serve: false });
  web.setNotFoundHandler(() => Promise.reject(noSuchFile()));
  for (const page of dashboardPages(server))
    web.get(page, options, (_request, reply) =>
      reply.sendFile('index.html', { cacheControl: false }),
    );

  web.get<{ Params: { file: string } }>('/assets/:file', options, ({ params: { file } }, reply) => {
    if (!/^\w[\w.-]{0,200}$/.test(file)) throw noSuchFile();
    // Its name has a hash of its content in it, so it can be cached for good.
    return reply.sendFile(`assets/${file}`, { maxAge: '365d', immutable: true });
  });
}

const noSuchFile = () => new NotFoundError('there is no such file; reload the page');
