// The logger of the app that Nightshift runs in, and how a line is handed to it.
import { InvalidInputError, quote } from './errors.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- no narrower type fits the overloads of pino, winston and the console alike */
/** A logger such as pino's, winston's or the `console`. */
export interface Logger {
  debug?(...args: any[]): unknown;
  info(...args: any[]): unknown;
  warn(...args: any[]): unknown;
  error(...args: any[]): unknown;
}
/* eslint-enable @typescript-eslint/no-explicit-any */

export type Level = keyof Logger;

export function checkLogger(subject: string, logger: unknown): Logger | undefined {
  const has = (name: Level) => typeof Reflect.get(Object(logger) as object, name) === 'function';
  if (logger === undefined || (has('info') && has('warn') && has('error')))
    return logger as Logger | undefined;
  throw new InvalidInputError(
    `${subject}: option "logger" must have the methods info, warn and error, as pino and the console do, got ${quote(logger)}`,
  );
}

/** The fields come first, as pino and bunyan take them. Winston and the console get the message first. */
export function tell(logger: Logger, level: Level, message: string, fields: object = {}): void {
  const messageFirst = 'transports' in logger || 'groupCollapsed' in logger;
  const rest = Object.keys(fields).length > 0 ? [fields] : [];
  try {
    logger[level]?.(...(messageFirst ? [message, ...rest] : [fields, message]));
  } catch {
    // A broken logger must not fail the job or the call that had something to say.
  }
}

/** Takes one of pino's JSON lines. The host's logger adds its own time, host and process id. */
export function forward(logger: Logger, line: Record<string, unknown>): void {
  const { level, msg } = line;
  const fields = Object.entries(line).filter(
    ([name]) => !['level', 'msg', 'time', 'pid', 'hostname'].includes(name),
  );
  const rank = Number(level);
  const method = rank >= 50 ? 'error' : rank >= 40 ? 'warn' : rank >= 30 ? 'info' : 'debug';
  tell(logger, method, typeof msg === 'string' ? msg : '', Object.fromEntries(fields));
}
