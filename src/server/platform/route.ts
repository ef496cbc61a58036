// An app's routes, pages and plugins as it declares them.
import type { z } from 'zod';
import type { Translator } from '../../core/l10n/translator.js';
import type { Html } from './html.js';
import {
  checkOptions,
  isFunction,
  isOneOf,
  isText,
  isTextList,
  matching,
  optional,
} from './options.js';
import type { Answer, Page } from './respond.js';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;
const ACCESS = ['public', 'user', 'admin'] as const;
export type Access = (typeof ACCESS)[number];

type Texts = Pick<Translator, 't' | 'n' | 'l'>;

/** Text in English, which is looked up in the app's translations, or a function that gives text. */
export type Label = string | ((translator: Texts) => string);

export function translate(label: Label, translator: Texts): string {
  const { t: lookUp } = translator;
  return typeof label === 'string' ? lookUp(label) : label(translator);
}

export interface RequestUser {
  uid: string;
  admin: boolean;
}

export interface Visit<Server, User = RequestUser> extends Texts {
  server: Server;
  user: User;
}

export interface RouteOptions<Params = unknown, Query = unknown, Body = unknown, Who = Access> {
  /** GET unless given. */
  method?: (typeof METHODS)[number];
  /** Below /apps/APPID, such as `/notes/:id`. */
  path: string;
  /** `admin` unless given. */
  access?: Who;
  /** False lets a session, or a page of another origin, make a change without a CSRF token. */
  csrf?: boolean;
  /** Serves it below /ocs/v1.php and /ocs/v2.php instead, in the OCS envelope. */
  ocs?: boolean;
  summary?: string;
  description?: string;
  params?: z.ZodType<Params>;
  query?: z.ZodType<Query>;
  /** For JSON, XML or a form. With `stream`, the handler reads `content` itself. */
  body?: z.ZodType<Body> | 'stream';
  /** Describes the answer in OpenAPI. */
  response?: z.ZodType;
}

export interface RouteRequest<
  Server,
  Params = unknown,
  Query = unknown,
  Body = unknown,
  Who = Access,
> extends Visit<Server, 'public' extends Who ? RequestUser | null : RequestUser> {
  params: Params;
  query: Query;
  body: Body;
  content: AsyncIterable<Buffer>;
  headers: Record<string, string | string[] | undefined>;
  /** Aborts when the caller has gone. */
  signal: AbortSignal;
}

export interface Route<Server> extends RouteOptions {
  app: string;
  isPage?: boolean;
  handler: (request: RouteRequest<Server>) => unknown;
}

export interface PageOptions<Params = unknown, Query = unknown, Who = Access>
  extends
    Pick<RouteOptions<Params, Query, unknown, Who>, 'access' | 'params' | 'query'>,
    Pick<Page, 'scripts' | 'styles'> {
  /** `/` unless given. */
  path?: string;
  title: Label;
  /** Whether the menu lists it. It does, unless its path has parameters. */
  navigation?: boolean;
}

export type PageContent = Html | Answer;

export interface PluginRequest {
  method: string;
  /** Without the query. The secret of a sign-in link is left out. */
  path: string;
  query: Record<string, unknown>;
  /** Changes to the headers take effect, including for authentication. */
  headers: Record<string, string | string[] | undefined>;
  address: string;
}

export interface PluginResponse {
  status: number;
  headers: Record<string, string | string[] | number | undefined>;
  /** Only if it is text, and neither a stream nor an app's page. */
  body?: string;
  page?: Required<Page>;
}

export interface Plugin<Server> {
  /** Before anything else. An answer from `respond`, or an error, ends the request. */
  onRequest?: (event: { request: PluginRequest; server: Server }) => unknown;
  /** It may change `response`. */
  onResponse?: (event: {
    request: PluginRequest;
    response: PluginResponse;
    user: RequestUser | null;
    server: Server;
  }) => unknown;
}

const isSchema = (value: unknown) => typeof value === 'object' && value !== null && '_zod' in value;
const isFlag = optional(isOneOf([true, false]));
const schema = optional([isSchema, 'a zod schema']);
const path = matching(/^\/$|^(\/(:[a-z]\w*|(?!\.+(\/|$))[\w.~-]+))+$/i, 'such as "/notes/:id"');
export const isLabel = [
  (it: unknown) => isText[0](it) || isFunction[0](it),
  'text, or a function that gives text',
] as const;
const shared = { access: optional(isOneOf(ACCESS)), params: schema, query: schema };

export function checkRoute(options: RouteOptions): void {
  checkOptions('app.route', options, {
    ...shared,
    method: optional(isOneOf(METHODS)),
    path,
    csrf: isFlag,
    ocs: isFlag,
    summary: optional(isText),
    description: optional(isText),
    body: optional([(it) => it === 'stream' || isSchema(it), 'a zod schema or "stream"']),
    response: schema,
  });
}

export function checkPage(options: PageOptions): void {
  const files = optional(isTextList);
  checkOptions('app.page', options, {
    ...shared,
    path: optional(path),
    title: isLabel,
    navigation: isFlag,
    scripts: files,
    styles: files,
  });
}

export function checkPlugin(plugin: object): void {
  checkOptions('app.plugin', plugin, {
    onRequest: optional(isFunction),
    onResponse: optional(isFunction),
  });
}
