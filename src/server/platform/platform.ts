// What apps add to the web server, the command line and the database.
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InvalidInputError, quote } from '../../core/errors.js';
import {
  checkCommand,
  type AppCommand,
  type CommandHandler,
  type CommandOptions,
} from './command.js';
import { checkOptions, isFunction } from './options.js';
import { isAnswer, respond } from './respond.js';
import * as web from './route.js';
import { checkWebExtension, type WebExtension } from './web-extension.js';

type Texts = Record<string, string>;
type Capabilities = Record<string, unknown>;

export interface PlatformFor<Server> {
  /** What the handler gives is sent as JSON, unless it comes from `respond`. */
  route<Params = Texts, Query = Texts, Body = unknown, Who extends web.Access = 'admin'>(
    options: web.RouteOptions<Params, Query, Body, Who>,
    handler: (request: web.RouteRequest<Server, Params, Query, Body, Who>) => unknown,
  ): void;
  /** A route that gives `html`, shown within the dashboard's frame. */
  page<Params = Texts, Query = Texts, Who extends web.Access = 'admin'>(
    options: web.PageOptions<Params, Query, Who>,
    handler: (
      request: web.RouteRequest<Server, Params, Query, unknown, Who>,
    ) => web.PageContent | Promise<web.PageContent>,
  ): void;
  /** Sees each request to the web server, and each response. */
  plugin(plugin: web.Plugin<Server>): void;
  /** Merged into the answer of `cloud/capabilities`. */
  capability(
    given: Capabilities | ((visit: web.Visit<Server>) => Capabilities | Promise<Capabilities>),
  ): void;
  /** For what `route` and `plugin` cannot do: routes at any path, written against Fastify. */
  web(extension: WebExtension<Server>): void;
  command(options: CommandOptions, handler: CommandHandler<Server>): void;
  /**
   * Registers a folder of `NAME/migration.sql` files, relative to the app's file. They are applied
   * when the database is opened.
   */
  migrations(folder: string | URL): void;
}

export class Platform<Server> {
  readonly routes: web.Route<Server>[] = [];
  readonly navigation: { app: string; path: string; title: web.Label; access: web.Access }[] = [];
  readonly plugins: (web.Plugin<Server> & { app: string })[] = [];
  readonly capabilities: { app: string; get: (visit: web.Visit<Server>) => unknown }[] = [];
  readonly webExtensions: WebExtension<Server>[] = [];
  readonly commands: AppCommand<Server>[] = [];
  /** By the ids of their apps. */
  readonly migrations = new Map<string, string>();
  readonly publicFolders = new Map<string, string>();

  /**
   * The registration methods for one app. `take` claims a name, and throws if it is taken or its
   * implementation is not a function.
   */
  interfaceFor(
    app: string,
    file: string | undefined,
    take: (what: string, serving: unknown) => void,
  ) {
    const home = file === undefined ? undefined : dirname(file);
    if (home !== undefined) this.publicFolders.set(app, resolve(home, 'public'));
    const addRoute = (options: Omit<web.Route<Server>, 'app' | 'handler'>, handler: unknown) => {
      const { method = 'GET', path, ocs } = options;
      if (/^\/(public|img|actions)\//.test(path))
        throw new InvalidInputError(
          `the path ${quote(path)} is kept for the app's files, icons and actions`,
        );
      take(
        `the route ${method} ${ocs ? '/ocs' : ''}/apps/${app}${path.replace(/:\w+/g, ':')}`,
        handler,
      );
      // The cast is safe: the web server passes each handler the output of its own schemas.
      this.routes.push({ ...options, app, handler: handler as web.Route<Server>['handler'] });
    };

    const platform: PlatformFor<Server> = {
      route: (options, handler) => {
        web.checkRoute(options);
        addRoute(options, handler);
      },
      page: (options, handler) => {
        web.checkPage(options);
        const { path = '/', title, navigation = true, scripts, styles, ...rest } = options;
        checkOptions('app.page', { handler }, { handler: isFunction });
        addRoute(
          { ...rest, path, isPage: true },
          async (request: Parameters<typeof handler>[0]) => {
            const content = await handler(request);
            if (isAnswer(content)) return content;
            return respond.page({ title: web.translate(title, request), content, scripts, styles });
          },
        );
        if (navigation && !path.includes(':'))
          this.navigation.push({ app, path, title, access: rest.access ?? 'admin' });
      },
      plugin: (plugin) => {
        web.checkPlugin(plugin);
        this.plugins.push({ ...plugin, app });
      },
      capability: (given) => {
        const rule = [
          (it: unknown) => Object(it) === it,
          'an object, or a function that gives one',
        ] as const;
        checkOptions('app.capability', { capabilities: given }, { capabilities: rule });
        this.capabilities.push({ app, get: typeof given === 'function' ? given : () => given });
      },
      web: (extension) => {
        checkWebExtension(extension);
        if (extension.sendFile) take('the sender of respond.file', extension.sendFile);
        this.webExtensions.push(extension);
      },
      command: (options, run) => {
        checkCommand(app, options);
        take(`the command ${options.name}`, run);
        this.commands.push({ ...options, run });
      },
      migrations: (given) => {
        const folder =
          typeof given === 'string' ? resolve(home ?? '', given) : fileURLToPath(given);
        if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
          throw new InvalidInputError(`app.migrations: there is no folder ${folder}`);
        take(`a folder of migrations for ${app}`, () => folder);
        this.migrations.set(app, folder);
      },
    };
    return platform;
  }
}
