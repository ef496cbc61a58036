// Writes one file with an smbclient of its own, whose standard input is data and never commands.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { settlesWithin } from '../../core/clock.js';
import { timedOut } from '../remote.js';
import { explain } from './output.js';
import { startSmbclient, type Login } from './program.js';
import { explainStart } from './session.js';

const PIECE = 2 ** 18;

export class Upload {
  #child: ChildProcessWithoutNullStreams | undefined;

  constructor(private readonly login: Login) {}

  /** `name` goes into a command line that is split at semicolons, so it must be one of our own. */
  async send(folder: string, name: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const child = startSmbclient(this.login, [`--directory=${folder}`, `--command=put - ${name}`]);
    this.#child = child;
    let said = '';
    child.stdout.resume();
    child.stderr.on('data', (text: string) => (said = (said + text).slice(-10_000)));
    const ended = new Promise<void>((resolve, reject) => {
      child.on('error', (error) => reject(explainStart(error)));
      child.on('close', (status) => {
        if (status === 0 && child.stdin.writableEnded) resolve();
        else reject(explain(said.split('\n').filter(Boolean), 'unavailable'));
      });
    });
    ended.catch(() => undefined);
    const failures: unknown[] = [];
    try {
      for await (const chunk of content) {
        for (let at = 0; at < chunk.length; at += PIECE) {
          const piece = chunk.subarray(at, at + PIECE);
          const writing = new Promise((resolve) => child.stdin.write(piece, resolve));
          await this.#inTime(writing.then((error) => (error ? ended : undefined)));
        }
      }
    } catch (error) {
      failures.push(error);
    }
    // Let smbclient exit even after a failure, or the server would still have the file open when we
    // try to delete it.
    child.stdin.end();
    await this.#inTime(ended).catch((error: unknown) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }

  end(): void {
    if (this.#child?.pid !== undefined) this.#child.kill('SIGKILL');
  }

  async #inTime(work: Promise<void>): Promise<void> {
    const { timeoutMs } = this.login;
    if (await settlesWithin(timeoutMs, work)) return work;
    this.end();
    throw timedOut(timeoutMs);
  }
}
