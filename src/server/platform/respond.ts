// The answers that an app's route can give, as data. src/http/apps sends them.
import type { Content } from '../../core/content.js';
import type { Html } from './html.js';

export interface AnswerOptions {
  /** 200 unless given. */
  status?: number;
  headers?: Record<string, string>;
}

export interface Page {
  title: string;
  content: Html;
  /** Each is a file in the app's folder `public`, or a path on this server that begins with a slash. */
  scripts?: string[];
  styles?: string[];
}

export interface ServerEvent {
  /** `message` unless given. */
  event?: string;
  id?: string | number;
  /** It is sent as JSON. */
  data: unknown;
}

type Body =
  | { kind: 'json'; data: unknown }
  | { kind: 'xml'; root: string; data: unknown }
  | { kind: 'file'; path: string }
  | { kind: 'stream'; content: Content; type: string; filename?: string }
  | { kind: 'events'; events: AsyncIterable<ServerEvent> }
  | { kind: 'page'; page: Page };

const ANSWER = Symbol.for('nightshift.answer');

export type Answer = Body & AnswerOptions;

const answer = (body: Body, options?: AnswerOptions): Answer =>
  Object.assign({ ...options, ...body }, { [ANSWER]: true });

export const respond = {
  json: (data: unknown, options?: AnswerOptions) => answer({ kind: 'json', data }, options),
  /** Fields become elements, and the items of a list each an `<element>`. */
  xml: (root: string, data: unknown, options?: AnswerOptions) =>
    answer({ kind: 'xml', root, data }, options),
  /** A download of /USER/files/..., with ranges. Except on a public route, the caller must be that user. */
  file: (path: string, options?: Pick<AnswerOptions, 'headers'>) =>
    answer({ kind: 'file', path }, options),
  stream: (content: Content, options?: AnswerOptions & { type?: string; filename?: string }) =>
    answer({ kind: 'stream', content, type: options?.type ?? 'application/octet-stream' }, options),
  events: (events: AsyncIterable<ServerEvent>, options?: AnswerOptions) =>
    answer({ kind: 'events', events }, options),
  page: (page: Page, options?: AnswerOptions) => answer({ kind: 'page', page }, options),
};

export function isAnswer(value: unknown): value is Answer {
  return typeof value === 'object' && value !== null && ANSWER in value;
}
