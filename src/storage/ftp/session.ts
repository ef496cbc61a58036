// One FTP login: its commands and its transfers.
import { once } from 'node:events';
import { isIP } from 'node:net';
import { Readable, Writable } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { Client, FTPError, type FTPResponse } from 'basic-ftp';
import { ProgressTracker } from 'basic-ftp/dist/ProgressTracker.js';
import * as transfer from 'basic-ftp/dist/transfer.js';
import { settlesWithin } from '../../core/clock.js';
import type { Options } from '../backend.js';
import { StorageError } from '../driver.js';
import type { Connection } from '../pool.js';
import { timedOut } from '../remote.js';
import { explain, RefusalError } from './failures.js';

export interface Login {
  hostname: string;
  port: number;
  options: Options;
  timeoutMs: number;
}

const MAX_LISTING_BYTES = 256 * 2 ** 20;

export class Session implements Connection {
  features = new Map<string, string>();
  /** The mount's root as the server reports it. Known once this session has changed into it. */
  root: string | undefined;
  readonly #client: Client;
  #extendedPassive = true;
  #loggedIn = false;
  #ended = false;

  constructor(private readonly login: Login) {
    this.#client = new Client(login.timeoutMs);
    this.#client.prepareTransfer = () => this.#openData();
    const { ftp } = this.#client;
    const close = ftp.closeWithError.bind(ftp);
    ftp.closeWithError = (error) => {
      // Ignore data socket errors, except timeouts. A server that refuses a transfer may reset that
      // socket before it sends the reason, and a transfer in progress fails by itself.
      if (/(?<!^Timeout) \(data socket\)$/.test(error.message)) return;
      // Convert the error here, because the library does not recognise one from another realm, as
      // under Jest.
      close(explain(error, login.timeoutMs));
    };
  }

  get lost(): boolean {
    return this.#ended || (this.#loggedIn && this.#client.closed);
  }

  async open(): Promise<void> {
    const { timeoutMs } = this.login;
    // The library would wait for ever in a TLS handshake.
    const opening = this.#logIn();
    if (!(await settlesWithin(2 * timeoutMs, opening))) throw timedOut(timeoutMs);
    await opening.catch((error: unknown) => {
      throw new StorageError('unavailable', explain(error, this.login.timeoutMs).message);
    });
  }

  async send(command: string): Promise<string> {
    return (await this.#attempt(() => this.#client.send(command))).message;
  }

  /** Pipelines the commands. An error reply is returned like any other, not thrown. */
  sendAll(commands: string[]): Promise<string[]> {
    const { ftp } = this.#client;
    const answers: string[] = [];
    return this.#attempt(async () => {
      const answered = ftp.handle(undefined, (answer, task) => {
        const isLoss = answer instanceof FTPError ? answer.code === 421 : answer instanceof Error;
        if (isLoss) task.reject(answer as Error);
        else if (answers.push(answer.message) === commands.length) task.resolve(answers);
      });
      if (!ftp.closed) ftp.socket.write(commands.map((it) => `${it}\r\n`).join(''));
      await answered;
      return answers;
    });
  }

  /** Returns the data of a listing command, and the server's final reply. */
  async fetch(command: string): Promise<{ bytes: Buffer; verdict: string }> {
    const chunks: Buffer[] = [];
    let length = 0;
    const sink = new Writable({
      write(chunk: Buffer, _, done) {
        chunks.push(chunk);
        const fits = (length += chunk.length) <= MAX_LISTING_BYTES;
        done(fits ? null : new StorageError('other', 'the listing is too large'));
      },
    });
    const { ftp } = this.#client;
    const { message } = await this.#attempt(async () => {
      await this.#openData();
      const tracker = new ProgressTracker();
      return transfer.downloadTo(sink, { ftp, tracker, command, remotePath: '', type: 'list' });
    });
    return { bytes: Buffer.concat(chunks), verdict: message };
  }

  async download(place: string, start: number, sink: Writable): Promise<void> {
    await this.#attempt(() => this.#client.downloadTo(sink, place, start));
  }

  /** If the content fails, the transfer still ends cleanly, so the connection can be used to clean up. */
  async upload(place: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const failures: unknown[] = [];
    const { ftp } = this.#client;
    async function* source() {
      try {
        yield* content;
      } catch (error) {
        failures.push(error);
      }
      // The library does not wait for a resumed handshake, and would hang up in the middle of it.
      const socket = ftp.dataSocket;
      if (socket instanceof TLSSocket && !socket.authorized)
        await once(socket, 'secureConnect', { signal: AbortSignal.timeout(ftp.timeout) });
    }
    const stream = Readable.from(source(), { objectMode: false });
    await this.#attempt(() => this.#client.uploadFrom(stream, place));
    if (failures.length > 0) throw failures[0];
  }

  setBusy(busy: boolean): void {
    if (busy) this.#client.ftp.socket.ref();
    else this.#client.ftp.socket.unref();
  }

  end(): void {
    this.#ended = true;
    this.#client.close();
  }

  async #logIn(): Promise<void> {
    const client = this.#client;
    const { hostname: host, port, options } = this.login;
    const refused = (what: string) => (error: unknown) => {
      if (!(error instanceof FTPError) || error.code < 500) throw error;
      throw new StorageError('unavailable', `the server refused ${what} ("${error.message}")`);
    };
    await client.connect(host, port);
    client.ftp.socket.setNoDelay();
    if (options.secure === 'true') {
      const tls = { host, servername: isIP(host) ? undefined : host, ca: options.ca };
      await client.useTLS(tls).catch(refused('TLS; check "secure"'));
    }
    this.#deliverWholeLines();
    await client
      .login(options.user, options.password ?? '')
      .catch(refused('the login; check "user", "password" and "secure"'));
    if (options.secure === 'true') {
      await client.send('PBSZ 0');
      await client.send('PROT P').catch(refused('to encrypt transfers'));
    }
    this.features = await client.features();
    await client.send('TYPE I');
    await client.sendIgnoringError('OPTS UTF8 ON');
    if (this.features.has('MLST')) await client.sendIgnoringError('OPTS MLST type;size;modify;');
    this.#loggedIn = true;
  }

  /** The library assumes that a packet ends with a whole line, which is false for pipelined replies. */
  #deliverWholeLines(): void {
    const { socket } = this.#client.ftp;
    const listeners = socket.listeners('data') as ((text: string) => void)[];
    let rest = '';
    socket.removeAllListeners('data').on('data', (chunk: string) => {
      const text = rest + chunk;
      rest = text.slice(text.lastIndexOf('\n') + 1);
      if (rest.length > 2 ** 16) return this.end();
      for (const deliver of listeners) deliver(text.slice(0, text.length - rest.length));
    });
  }

  /** The address in an answer to PASV is ignored: it is wrong behind NAT, and could lead anywhere. */
  async #openData(): Promise<FTPResponse> {
    const { ftp } = this.#client;
    if (this.#extendedPassive) {
      try {
        return await transfer.enterPassiveModeIPv6(ftp);
      } catch (error) {
        if (!(error instanceof FTPError) || error.code < 500) throw error;
        this.#extendedPassive = false;
      }
    }
    const answer = await ftp.request('PASV').catch((error: unknown) => {
      if (!(error instanceof FTPError)) throw error;
      throw new StorageError('unavailable', `the server refused passive mode ("${error.message}")`);
    });
    const { port } = transfer.parsePasvResponse(answer.message);
    await transfer.connectForPassiveTransfer(
      ftp.socket.remoteAddress ?? this.login.hostname,
      port,
      ftp,
    );
    return answer;
  }

  async #attempt<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      const failure = explain(error, this.login.timeoutMs);
      // After any failure but an error reply, a late reply may still arrive on this connection.
      if (!(failure instanceof RefusalError)) this.end();
      throw failure;
    }
  }
}
