// One smbclient that stays logged in and takes commands on its standard input.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import { errorCode, errorMessage } from '../../core/errors.js';
import { StorageError } from '../driver.js';
import type { Connection } from '../pool.js';
import { timedOut } from '../remote.js';
import { explain, failureIn } from './output.js';
import { smbclientMissing, startSmbclient, type Login } from './program.js';

// With some C libraries, smbclient splits a longer line and runs the rest as another command.
export const MAX_COMMAND_BYTES = 1020;
// smbclient reads a line only while more input is waiting in the pipe, so each command is padded to
// push it through the buffer.
const PADDING = `${' '.repeat(8192)}\n`;

export class Session implements Connection {
  #child: ChildProcessWithoutNullStreams | undefined;
  /** smbclient prints no prompt into a pipe, so its error for this unknown command marks the end of a reply. */
  readonly #marker = randomUUID();
  #lines: string[] = [];
  #rest = '';
  #answer: { resolve(lines: string[]): void; reject(error: Error): void } | undefined;
  #silence: NodeJS.Timeout | undefined;
  #failure: StorageError | undefined;
  #wakeReader: (() => void) | undefined;

  constructor(private readonly login: Login) {}

  get lost(): boolean {
    return this.#failure !== undefined;
  }

  async open(): Promise<void> {
    const child = (this.#child = startSmbclient(this.login));
    child.stderr.on('data', (text: string) => this.#hear(text));
    child.stdout.on('readable', () => this.#wakeReader?.());
    child.on('error', (error) => this.#fail(explainStart(error)));
    // Not the `exit` event, which can fire before the last output has been read.
    child.stderr.on('close', () => {
      const { message } = explain(this.#lines, 'unavailable');
      this.#fail(new StorageError('unavailable', message));
    });
    await this.run('');
  }

  /** Gives the lines that it prints, but no empty ones. */
  run(command: string): Promise<string[]> {
    return this.#inTime(this.#send(command));
  }

  /** For a command that says nothing when it succeeds. */
  async perform(command: string): Promise<void> {
    const lines = await this.run(command);
    if (lines.length > 0) throw explain(lines, 'other');
  }

  /** Ends the session if it is given up early, since nothing else stops a `get`. */
  async *download(quoted: string): AsyncGenerator<Buffer, void> {
    const outcome: { lines?: string[] } = {};
    const answer = this.#send(`get ${quoted} -`);
    const settled = () => this.#wakeReader?.();
    answer.then((lines) => (outcome.lines = lines)).then(settled, settled);
    let received = 0;
    let finished = false;
    try {
      // The bytes and the report of their number come by different pipes, in either order.
      while (!outcome.lines || received < sizeIn(outcome.lines)) {
        if (this.#failure) throw this.#failure;
        const chunk = this.#child?.stdout.read() as Buffer | null;
        if (!chunk) {
          await this.#inTime(new Promise<void>((resolve) => (this.#wakeReader = resolve)));
          continue;
        }
        received += chunk.length;
        yield chunk;
      }
      finished = true;
    } finally {
      const neverBegan = outcome.lines?.some((line) => /^\w+ opening remote file/.test(line));
      if (!finished && !neverBegan) this.end();
    }
  }

  setBusy(busy: boolean): void {
    const child = this.#child;
    const pipes = [child?.stdin, child?.stdout, child?.stderr].filter((it) => it instanceof Socket);
    for (const handle of [child, ...pipes]) handle?.[busy ? 'ref' : 'unref']();
  }

  end(): void {
    this.#fail(new StorageError('unavailable', 'the connection was closed'));
  }

  #send(command: string): Promise<string[]> {
    if (Buffer.byteLength(command) > MAX_COMMAND_BYTES)
      throw new StorageError('other', 'the path is too long for smbclient');
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      this.#answer = { resolve, reject };
      this.#child?.stdin.write(`${command}\n${this.#marker}\n${PADDING}`);
    });
  }

  #inTime<Result>(work: Promise<Result>): Promise<Result> {
    const { timeoutMs } = this.login;
    this.#silence = setTimeout(() => this.#fail(timedOut(timeoutMs)), timeoutMs);
    return work.finally(() => {
      clearTimeout(this.#silence);
      this.#silence = undefined;
    });
  }

  #hear(text: string): void {
    this.#silence?.refresh();
    const lines = (this.#rest + text).split('\n');
    this.#rest = lines.pop() ?? '';
    for (const line of lines) {
      if (line.startsWith(this.#marker)) this.#conclude();
      else if (line !== '') this.#lines.push(line);
    }
  }

  #conclude(): void {
    const lines = this.#lines;
    this.#lines = [];
    // smbclient keeps accepting commands after it has lost its connection.
    const loss = lines.map(failureIn).find((it) => it?.kind === 'unavailable');
    if (loss) this.#fail(loss);
    else this.#answer?.resolve(lines);
  }

  #fail(error: StorageError): void {
    this.#failure ??= error;
    this.#answer?.reject(this.#failure);
    this.#wakeReader?.();
    // A program that could not be started has no process to signal.
    if (this.#child?.pid !== undefined) this.#child.kill('SIGKILL');
    this.#child?.stdout.destroy();
  }
}

export function explainStart(error: unknown): StorageError {
  return errorCode(error) === 'ENOENT'
    ? smbclientMissing()
    : new StorageError('unavailable', `smbclient cannot be started: ${errorMessage(error)}`);
}

function sizeIn(lines: string[]): number {
  const size = /^getting file .* of size (\d+) as - [^\\]*$/s.exec(lines.at(-1) ?? '')?.[1];
  if (size === undefined || lines.some(failureIn)) throw explain(lines, 'other');
  return Number(size);
}
