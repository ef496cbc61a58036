// Calls each provider's listeners for one file, with a timeout, and collects the values that they
// set.
import type { Readable } from 'node:stream';
import { errorMessage, isError, NightshiftError, TimeoutError } from '../../core/errors.js';
import type { Log } from '../../core/log.js';
import type { Driver, Entry, Range } from '../../storage/driver.js';
import type { EventName, MetadataEvent, Subscriber } from './provider.js';
import type { Written } from './store.js';
import type { Subject } from './subjects.js';
import { toValue, type KnownKeys } from './values.js';

export interface EmitOptions {
  keys: KnownKeys;
  events: readonly EventName[];
  run: { signal: AbortSignal; log: Log };
}

export interface Findings {
  values: Map<string, Written>;
  /** The providers that have finished, so that `values` holds all of their keys. */
  finished: string[];
  failures: { id: string; error: unknown }[];
  /** Updates for the `versions` and `heard` columns, which prisma/metadata.prisma explains. */
  versions: Record<string, number>;
  heard: Record<string, boolean>;
}

const LIVE_MS = 10_000;

export async function emit(
  { keys, events, run }: EmitOptions,
  subscribers: Subscriber[],
  driver: Driver,
  subject: Subject,
  { size, mtime }: Entry,
): Promise<Findings> {
  const found: Findings = {
    values: new Map(),
    finished: [],
    failures: [],
    versions: {},
    heard: {},
  };
  const stored = new Map(Object.entries(subject.stored ?? {}));
  const heard = new Map(Object.entries(subject.heard));
  const about = { fileid: subject.id, basename: subject.name, mime: subject.mime, size };

  /** Calls one listener. The values that it sets are kept only if it returns before its timeout. */
  async function call(provider: string, ms: number, listener: (event: MetadataEvent) => unknown) {
    const own = new Map<string, Written>();
    await within(ms, run.signal, driver, subject.path, (reader, controller) =>
      listener({
        file: { ...about, lastmod: mtime, ...reader },
        metadata: {
          get: (key) => (own.get(key) ?? found.values.get(key) ?? { value: stored.get(key) }).value,
          set(key, value, options) {
            own.set(key, {
              fileId: subject.id,
              key,
              provider,
              ...toValue(key, value, options, keys),
            });
          },
        },
        get signal() {
          return controller.signal;
        },
        get log() {
          return run.log;
        },
      }),
    );
    for (const [key, value] of own) found.values.set(key, value);
  }

  async function tell(subscriber: Subscriber, name: EventName, more = {}) {
    const { id, timeoutMs } = subscriber;
    const [owner, ms] =
      name === 'live' ? [`${id} live`, Math.min(timeoutMs, LIVE_MS)] : [id, timeoutMs];
    const failures = found.failures.length;
    for (const listener of subscriber[name]) {
      run.signal.throwIfAborted();
      await call(owner, ms, (event) => listener(Object.assign(event, more))).catch(
        (error: unknown) => found.failures.push({ id, error }),
      );
    }
    if (found.failures.length > failures) return false;
    found.finished.push(owner);
    return true;
  }

  for (const subscriber of subscribers) {
    let requested = subscriber.live.length === 0;
    if (heard.has(subscriber.id)) continue;
    if (!(await tell(subscriber, 'live', { requestBackgroundJob: () => (requested = true) })))
      continue;
    heard.set(subscriber.id, requested);
    if (subscriber.live.length > 0) found.heard[subscriber.id] = requested;
  }
  for (const subscriber of events.includes('background') ? subscribers : []) {
    const requested = heard.get(subscriber.id);
    if (requested === false || (requested && (await tell(subscriber, 'background'))))
      found.versions[subscriber.id] = subscriber.version;
  }
  return found;
}

type Reader = Pick<MetadataEvent['file'], 'read' | 'stream'>;

/** Lets `work` read the file until it returns, its time is up or `signal` aborts. */
async function within(
  ms: number,
  signal: AbortSignal,
  driver: Driver,
  path: string,
  work: (reader: Reader, controller: AbortController) => unknown,
): Promise<void> {
  const controller = new AbortController();
  const streams = new Set<Readable>();
  const turn = { isOver: false };
  async function open(range?: Range): Promise<Readable> {
    const stream = await driver.read(path, range);
    streams.add(stream);
    if (!turn.isOver) return stream;
    stream.destroy();
    throw new NightshiftError('the file cannot be read after its event has ended');
  }
  async function read(start: number, length: number): Promise<Buffer> {
    const stream = await open({ start, length });
    const chunks: Buffer[] = [];
    for await (const chunk of stream) chunks.push(chunk as Buffer);
    streams.delete(stream);
    return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
  }

  let stop!: (reason: unknown) => void;
  const stopped = new Promise((_, reject) => {
    stop = (reason) => {
      reject(isError(reason) ? reason : new Error(errorMessage(reason)));
      controller.abort(reason);
    };
  });
  const onAbort = () => stop(signal.reason);
  const timer = setTimeout(() => stop(new TimeoutError(`it took more than ${ms / 1000} s`)), ms);
  signal.addEventListener('abort', onAbort);
  try {
    await Promise.race([stopped, work({ read, stream: () => open() }, controller)]);
  } finally {
    turn.isOver = true;
    clearTimeout(timer);
    signal.removeEventListener('abort', onAbort);
    for (const stream of streams) stream.destroy();
  }
}
