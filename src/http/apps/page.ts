// Puts an app's page into the dashboard's frame, with the menu of the pages that the user may open.
import { existsSync, readdirSync } from 'node:fs';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { OWN_APP } from '../../core/l10n/catalogues.js';
import { packagePath } from '../../core/package.js';
import { html, markupOf } from '../../server/platform/html.js';
import type { Page } from '../../server/platform/respond.js';
import { translate, type RequestUser } from '../../server/platform/route.js';
import type { Server } from '../../server/server.js';
import { csrfTokenOf, sessionSecret } from '../access/cookie.js';
import { userOf } from '../access/guard.js';

const pages = new WeakMap<FastifyRequest, Required<Page>>();

/** The page that this request is sending, if any. Plugins can change it. */
export const pageOf = (request: FastifyRequest) => pages.get(request);

export function sendPage(
  server: Server,
  reply: FastifyReply,
  app: string,
  given: Page,
): FastifyReply {
  const urlsOf = (names: string[] = []) =>
    names.map((it) => (it.startsWith('/') ? it : `/apps/${app}/public/${it}`));
  const page = { ...given, scripts: urlsOf(given.scripts), styles: urlsOf(given.styles) };
  pages.set(reply.request, page);
  return reply.send(renderPage(server, reply.request, page));
}

export function navigationFor(server: Server, user: RequestUser | null, language: string) {
  return server.registry.platform.navigation
    .filter(({ access }) => access === 'public' || (user && (access === 'user' || user.admin)))
    .map(({ app, path, title }) => ({
      title: translate(title, server.l10n(app, language)),
      url: `/apps/${app}${path}`,
    }));
}

export function renderPage(server: Server, request: FastifyRequest, page: Required<Page>): string {
  const user = userOf(request);
  const wanted = request.headers['accept-language'] ?? '';
  const { t, language } = server.l10n(OWN_APP, wanted);
  const secret = user && sessionSecret(request);
  const here = request.routeOptions.url?.replace(/\/$/, '');
  const entries = [
    ...(user?.admin ? [{ title: t('Overview'), url: '/' }] : []),
    ...navigationFor(server, user, wanted),
  ];
  const links = entries.map(
    ({ title, url }) =>
      html`<a href="${url}" ${url.replace(/\/$/, '') === here && html`aria-current="page"`}
        >${title}</a
      >`,
  );
  const [logo] = assetsEndingIn('.svg');
  return markupOf(
    html`<!doctype html>
      <html lang="${language}">
        <head>
          <meta charset="utf-8" />
          <meta name="viewport" content="width=device-width, initial-scale=1" />
          <meta name="csrf-token" content="${secret && csrfTokenOf(secret)}" />
          <title>${page.title} · Nightshift</title>
          <link rel="icon" href="${logo}" />
          ${[...assetsEndingIn('.css'), ...page.styles].map((it) => html`<link rel="stylesheet" href="${it}" />`)}
          ${page.scripts.map((it) => html`<script type="module" src="${it}"></script>`)}
        </head>
        <body>
          <div class="shell">
            <header class="side">
              <a class="home brand" href="/"
                ><img src="${logo}" alt="" width="28" height="28" />Nightshift</a
              >
              <div class="menu open"><nav aria-label="${t('Pages')}">${links}</nav></div>
            </header>
            <main id="content">
              <h1>${page.title}</h1>
              ${page.content}
            </main>
          </div>
        </body>
      </html>`,
  );
}

function assetsEndingIn(ending: string): string[] {
  const folder = packagePath('dist/dashboard/assets');
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((it) => it.endsWith(ending)).map((it) => `/assets/${it}`);
}
