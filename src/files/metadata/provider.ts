// The live and the background event, and the providers that listen to them.
import type { Readable } from 'node:stream';
import { InvalidInputError, quote } from '../../core/errors.js';
import type { Log } from '../../core/log.js';
import { refuseUnknownOptions } from '../../core/nearest.js';
import { parseDuration, type Duration } from '../../definitions/duration.js';
import { listOf } from '../../server/platform/options.js';
import {
  checkKey,
  refusal,
  type KeyOptions,
  type MetadataType,
  type ValueOptions,
} from './values.js';

export const EVENTS = ['live', 'background'] as const;
export type EventName = (typeof EVENTS)[number];

export interface MetadataEvent {
  file: {
    fileid: number;
    basename: string;
    mime: string;
    size: number;
    /** Unix seconds. */
    lastmod: number | null;
    /** Up to `length` bytes, fewer at the end of the file. */
    read: (start: number, length: number) => Promise<Buffer>;
    stream: () => Promise<Readable>;
  };
  metadata: {
    /** Returns the value that a listener has set for this change, or else the stored value. */
    get: (key: string) => unknown;
    /** A key that the listener set before, and does not set now, is removed. */
    set: (key: string, value: unknown, options?: ValueOptions) => void;
  };
  /** Aborts when the listener's time is up, or its job must end. */
  signal: AbortSignal;
  log: Log;
}

export interface MetadataLiveEvent extends MetadataEvent {
  /** Asks for this provider's background event. */
  requestBackgroundJob: () => void;
}

export interface MetadataProvider {
  /**
   * Distinguishes several providers of one app. Without it, they are numbered in the order of
   * registration.
   */
  id?: string;
  /** 1 unless given. Raise it to have existing files read again. */
  version?: number;
  /** Such as `application/pdf` or `image/*`. Without it, every file. */
  mimeTypes?: readonly string[];
  keys?: Record<string, KeyOptions & { type: MetadataType }>;
  /** For quick work, which a write may wait for. */
  live?: (event: MetadataLiveEvent) => unknown;
  /** For slow work. If the provider also has `live`, this runs only when `live` asks for it. */
  background?: (event: MetadataEvent) => unknown;
  /** For one file: 10 minutes unless given. `live` never gets more than 10 seconds. */
  timeout?: Duration;
}

/**
 * A provider as it is published to other processes. The keys that it sets are stored under its
 * `id`.
 */
export interface Offer {
  id: string;
  version: number;
  mimeTypes: readonly string[];
}

export interface Subscriber extends Offer {
  timeoutMs: number;
  live: ((event: MetadataEvent) => unknown)[];
  background: ((event: MetadataEvent) => unknown)[];
}

export const EVERY_FILE = '*/*';
const MAX_TIMEOUT_MS = 6 * 3_600_000;

export type Terms = Omit<Subscriber, EventName>;

export function toTerms(id: string, provider: MetadataProvider): Terms {
  const { version = 1, timeout = '10m' } = provider;
  const given: unknown = provider.mimeTypes ?? [EVERY_FILE];
  if (!Array.isArray(given) || !given.every(isMimePattern))
    throw refuse('mimeTypes', 'a list such as ["application/pdf", "image/*"]', given);
  if (!Number.isInteger(version) || version < 1 || version >= 2 ** 31)
    throw refuse('version', 'a whole number from 1', version);
  const timeoutMs = parseDuration('app.metadata: "timeout"', timeout);
  if (timeoutMs < 1 || timeoutMs > MAX_TIMEOUT_MS)
    throw refuse('timeout', 'more than zero and at most 6 hours', timeout);
  return { id, version, timeoutMs, mimeTypes: given.map((type) => type.toLowerCase()) };
}

export function checkProvider(provider: MetadataProvider): void {
  const names = ['id', 'version', 'mimeTypes', 'keys', 'timeout', ...EVENTS];
  refuseUnknownOptions('app.metadata', provider, names);
  const { id, keys }: { id?: unknown; keys?: unknown } = provider;
  if (id !== undefined && (typeof id !== 'string' || !/^[a-z][\w-]{0,63}$/i.test(id)))
    throw refuse('id', 'a name such as "pages"', id);
  for (const name of EVENTS) {
    const isNeeded = name === 'background' && !provider.live && !keys;
    if ((isNeeded || provider[name] !== undefined) && typeof provider[name] !== 'function')
      throw refuse(name, 'a function', provider[name]);
  }
  if (keys !== undefined && (typeof keys !== 'object' || Array.isArray(keys)))
    throw refuse('keys', 'such as { "myapp-pages": { type: "int" } }', keys);
  for (const [key, options] of Object.entries<KeyOptions>(provider.keys ?? {})) {
    checkKey(key, options);
    if (!options.type) throw refusal(key, 'it needs a type');
  }
}

export function matches(patterns: readonly string[], mime: string): boolean {
  return [mime, mime.replace(/\/.*/, '/*'), EVERY_FILE].some((it) => patterns.includes(it));
}

function refuse(option: string, what: string, given: unknown): InvalidInputError {
  return new InvalidInputError(`app.metadata: "${option}" must be ${what}, got ${quote(given)}`);
}

export const isMimeList = listOf(isMimePattern, 'a list such as ["application/pdf", "image/*"]');

function isMimePattern(value: unknown): value is string {
  return typeof value === 'string' && /^(\*\/\*|[\w.+-]+\/(\*|[\w.+-]+))$/.test(value);
}
