// A run's log: it writes where the process's does, and keeps its last lines for the attempt's history.
import { levels, symbols, type DestinationStream } from 'pino';
import type { Clock } from '../core/clock.js';
import type { Concealer } from '../core/conceal.js';
import { parseLine, type Log } from '../core/log.js';
import { storable } from '../ledger/errors.js';
import type { LogLine } from '../ledger/job.js';

const MAX_LINES = 20;
const MAX_CHARACTERS = 1000;
const ALWAYS_THERE = ['level', 'time', 'pid', 'hostname', 'msg'];

export class LogTail {
  readonly log: Log;
  readonly #lines: { json: string; at: Date }[] = [];

  constructor(
    { log: parent, clock }: { log: Log; clock: Clock },
    private readonly bindings: Record<string, unknown>,
    onLine: () => void,
    concealer?: Concealer,
  ) {
    // A quiet LOG_LEVEL is about the process's output, and leaves the history its lines.
    this.log = parent.child(bindings, parent.isLevelEnabled('info') ? {} : { level: 'info' });
    const destination = Reflect.get(parent, symbols.streamSym) as DestinationStream;
    // The stream gets a line as JSON, after its secrets have been redacted.
    const write = (whole: string) => {
      const level = Number.parseInt(whole.slice('{"level":'.length));
      const line = concealer ? concealed(whole, level, concealer) : whole;
      if (level >= parent.levelVal) destination.write(line);
      if (this.#lines.push({ json: line, at: clock.now() }) > MAX_LINES) this.#lines.shift();
      onLine();
    };
    Reflect.set(this.log, symbols.streamSym, { write });
  }

  /** Null if nothing has been logged. */
  lines(): LogLine[] | null {
    return this.#lines.length > 0 ? this.#lines.map(({ json, at }) => this.#parse(json, at)) : null;
  }

  #parse(line: string, at: Date): LogLine {
    // A handler's own field of the same name comes later in the line, and would win in the object.
    const [, level = ''] = /^\{"level":(\d+)/.exec(line) ?? [];
    const fields = parseLine(line);
    const own = Object.entries(fields).filter(
      ([name, value]) => !ALWAYS_THERE.includes(name) && this.bindings[name] !== value,
    );
    const message =
      typeof fields.msg === 'string' ? fields.msg : JSON.stringify(fields.msg ?? undefined);
    const text = [message, own.length > 0 && JSON.stringify(Object.fromEntries(own))].filter(
      Boolean,
    );
    return {
      time: at.toISOString(),
      level: levels.labels[Number(level)] ?? level,
      text: storable(text.join(' ').slice(0, MAX_CHARACTERS)),
    };
  }
}

// The line still begins with its level, whatever the names of the handler's fields are.
function concealed(line: string, level: number, { reviver }: Concealer): string {
  const fields = parseLine(line, (name, value) =>
    name === 'level' ? undefined : reviver(name, value),
  );
  return `{"level":${level},${JSON.stringify(fields).slice(1)}\n`;
}
