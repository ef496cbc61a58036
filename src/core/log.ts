// The logger: JSON lines into a pipe, readable lines on a terminal.
import { createRequire } from 'node:module';
import {
  pino,
  type Bindings,
  type ChildLoggerOptions,
  type DestinationStream,
  type Logger,
  type LoggerOptions,
} from 'pino';
import { redact, redactFields } from './log-redaction.js';
import { writeAboveStatusLine } from './status-line.js';
import { printable, printableLines } from './terminal.js';

export type Log = Logger;

export function createLog(level: string, stream: NodeJS.WriteStream = process.stderr): Log {
  return createRedactingLog({ level }, stream.isTTY ? readable(stream) : stream);
}

/** Pino's own `redact` option needs the exact path of each secret, so it cannot cover every depth. */
export function createRedactingLog(
  options: Pick<LoggerOptions, 'level' | 'base' | 'timestamp'>,
  destination: DestinationStream,
): Log {
  const log = pino(
    {
      ...options,
      formatters: { log: redactFields },
      // `redactFields` has already serialised the errors.
      serializers: { err: (error: unknown) => error, msg: redact },
      hooks: {
        logMethod(args, method) {
          Reflect.apply(method, this, [args[0], ...args.slice(1).map(redactWhenFormatted)]);
        },
      },
    },
    destination,
  );
  // No option of pino reaches the bindings of a child. Children inherit these methods from their parent.
  for (const name of ['child', 'setBindings'] as const) {
    const method: (this: Log, bindings: Bindings, options?: ChildLoggerOptions) => unknown =
      Reflect.get(log, name);
    Reflect.set(log, name, function (this: Log, bindings: Bindings, options?: ChildLoggerOptions) {
      return method.call(this, redactFields(bindings), options);
    });
  }
  return log;
}

/** `%o` and `%j` get a redacted copy, while `%s` and `%d` still convert the original. */
function redactWhenFormatted(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return {
    toJSON: () => redact(value),
    // eslint-disable-next-line @typescript-eslint/no-base-to-string -- this is what `%s` does
    toString: () => String(value),
    valueOf: () => Number(value),
  };
}

function readable(stream: NodeJS.WriteStream): DestinationStream {
  // Loaded here because only a terminal needs it.
  const { prettyFactory } = createRequire(import.meta.url)(
    'pino-pretty',
  ) as typeof import('pino-pretty');
  const format = prettyFactory({
    colorize: stream.hasColors(),
    ignore: 'pid,hostname',
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss',
  });
  return { write: (line) => writeAboveStatusLine(stream, format(parseLine(line, escape))) };
}

/** Pino writes broken JSON for a message such as a symbol. The rest of that line becomes its message. */
export function parseLine(
  line: string,
  reviver?: (key: string, value: unknown) => unknown,
): { msg?: unknown } {
  try {
    return JSON.parse(line, reviver) as { msg?: unknown };
  } catch {
    const [start = '{'] = /^\{"level":\d+,"time":\d+,/.exec(line) ?? [];
    const msg = JSON.stringify(line.slice(start.length).replace(/\}\n$/, ''));
    return JSON.parse(`${start}"msg":${msg}}`, reviver) as { msg?: unknown };
  }
}

function escape(key: string, value: unknown): unknown {
  if (typeof value === 'string') return key === 'stack' ? printableLines(value) : printable(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, it]) => [printable(name), it]));
}
