// What `app.web` takes: an app's direct use of the web server.
import type { FastifyInstance, FastifyReply } from './fastify-types.js';
import { checkOptions, isFunction, isTextList, optional } from './options.js';

export interface ErrorResponse {
  status: number;
  message: string;
  headers?: Record<string, string>;
}

export interface WebExtension<Server> {
  /**
   * Adds routes at any path, in a Fastify scope of their own. Schemas are zod's. A route is only for
   * administrators, unless its `config.access` is `user` or `public`.
   */
  routes?: (web: FastifyInstance, server: Server) => void | Promise<void>;
  /** The descriptions of the OpenAPI tags that those routes have, by their names. */
  tags?: Record<string, string>;
  /** Gives the response for an error that the app knows, whichever route has thrown it. */
  errorResponse?: (error: unknown) => ErrorResponse | undefined;
  /** The paths of the dashboard's optional pages, such as `/trash`, whose API this app serves. */
  dashboardPages?: string[];
  /** Sends the answer `respond.file(path)` for every app. Only one app can have it. */
  sendFile?: (reply: FastifyReply, path: string, server: Server) => Promise<unknown>;
}

export function checkWebExtension(extension: object): void {
  checkOptions('app.web', extension, {
    routes: optional(isFunction),
    tags: optional([
      (it) => typeof it === 'object' && it !== null && isTextList[0](Object.values(it)),
      'such as { Notes: "Reading and writing notes" }',
    ]),
    errorResponse: optional(isFunction),
    dashboardPages: optional(isTextList),
    sendFile: optional(isFunction),
  });
}
