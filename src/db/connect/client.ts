// The driver's client, made to connect as libpq does. Every connection of Nightshift's is one of these.
//
// The driver can try only one host in one way, and a pool cannot swap a client for another. So for
// each attempt the client takes on the state of a new one, which is given a socket that is already open.
import { EventEmitter } from 'node:events';
import { Socket } from 'node:net';
import type { Client, ClientConfig } from 'pg';
import { errorMessage } from '../../core/errors.js';
import { defaultParsers, driver, withoutHostDefaults } from '../driver.js';
import { findPassword } from './passfile.js';
import { search, type Failure, type Route } from './search.js';
import { guardSignIn } from './sign-in.js';
import { dial, negotiate } from './socket.js';
import type { Host, Target } from './target.js';

interface ClientOptions extends Pick<ClientConfig, 'types' | 'pipeline' | 'query_timeout'> {
  /** Tries no other host. */
  only?: Host;
}

export interface RoutedClient extends Client {
  /** Where it is connected, and why without TLS if that was tried and failed. */
  readonly reached: { host: Host; tlsFailure: string | undefined } | undefined;
  readonly readOnly: boolean;
  /** While a statement waits for its answer: how many bytes the server has sent so far. */
  readonly waitingAt: number | undefined;
  /** Called when the session turns read-only. */
  onReadOnly?: () => void;
  /** Breaks the connection, or stops the search for one. */
  destroy(): void;
}

/** The server reports these at the start of a session, and whenever they change. */
const READ_ONLY_SETTINGS = ['default_transaction_read_only', 'in_hot_standby'];
const EMITTER_FIELDS = Object.keys(new EventEmitter());

interface ServerSetting {
  parameterName: string;
  parameterValue: string;
}

let Routed: ReturnType<typeof defineClient> | undefined;

export function clientClass(): new (target: Target, options: ClientOptions) => RoutedClient {
  return (Routed ??= defineClient());
}

/** With these, the driver takes nothing that matters from the environment or from `pg.defaults`. */
function driverOptions(options: ClientOptions): ClientConfig {
  return { ...options, host: 'unused', port: 5432, ssl: false, sslnegotiation: 'postgres' };
}

function defineClient() {
  const { Client } = driver();
  return class extends Client implements RoutedClient {
    reached: RoutedClient['reached'];
    onReadOnly?: () => void;
    readonly #target: Target;
    readonly #options: ClientOptions;
    readonly #readOnly = new Set<string>();
    #attempt: AbortController | undefined;
    #searching = false;
    #destroyed = false;

    constructor(target: Target, options: ClientOptions) {
      super(driverOptions(options));
      this.#target = target;
      this.#options = options;
    }

    get readOnly(): boolean {
      return this.#readOnly.size > 0;
    }

    get waitingAt(): number | undefined {
      const isWaiting = Reflect.get(this, 'readyForQuery') === false;
      const { stream } = this.connection;
      return isWaiting && stream instanceof Socket ? stream.bytesRead : undefined;
    }

    override connect(): Promise<this>;
    override connect(callback: (error: never, client: never) => void): void;
    override connect(callback?: (error: never, client: never) => void): Promise<this> | undefined {
      const connected = this.#search();
      if (!callback) return connected;
      const done = callback as (error: unknown, client?: this) => void;
      connected.then((client) => done(null, client), done);
      return undefined;
    }

    /** What becomes of an attempt is no news to those who listen to the client. */
    override emit(event: string | symbol, ...values: unknown[]): boolean {
      return !this.#searching && super.emit(event, ...values);
    }

    destroy(): void {
      this.#destroyed = true;
      this.#attempt?.abort(new Error('Connection terminated'));
      this.connection.stream.destroy();
    }

    /** The driver calls this for its first message. */
    getStartupConf(): Record<string, string> {
      return this.#target.startup;
    }

    async #search(): Promise<this> {
      let host: Host | undefined;
      const attempt = (route: Route) => {
        host = route.host;
        return this.#try(route);
      };
      this.#searching = true;
      try {
        const { tlsFailure } = await search(this.#target, attempt, this.#options.only).finally(
          () => (this.#searching = false),
        );
        this.reached = host && { host, tlsFailure: tlsFailure && errorMessage(tlsFailure.error) };
      } catch (error) {
        this.emit('end');
        throw error;
      }
      this.emit('connect');
      return this;
    }

    async #try({ host, tls, wanted }: Route): Promise<Failure | undefined> {
      if (this.#destroyed) throw new Error('Connection terminated');
      const target = this.#target;
      const attempt = (this.#attempt = new AbortController());
      const { signal } = attempt;
      const state: Omit<Failure, 'error'> = { stage: 'dial', encrypted: false, timedOut: false };
      const giveUp = () => {
        state.timedOut = true;
        attempt.abort(new Error('timeout expired'));
      };
      const timer = target.timeoutMs > 0 ? setTimeout(giveUp, target.timeoutMs).unref() : undefined;
      try {
        const plain = await dial(host, target, signal);
        state.stage = 'tls';
        const socket = tls ? await negotiate(plain, host, target, signal) : plain;
        state.stage = 'sign-in';
        state.encrypted = socket !== plain;
        signal.throwIfAborted();
        this.#startOver(socket, host, state.encrypted);
        this.connection.once('authenticationOk', () => (state.stage = 'session'));
        const ready = super.connect();
        guardSignIn(this.connection, target, (reason) => attempt.abort(new Error(reason)));
        await ready;
        signal.throwIfAborted();
        state.stage = 'role';
        await this.#checkRole(wanted);
        return undefined;
      } catch (thrown) {
        const error: unknown = signal.aborted ? signal.reason : thrown;
        // A goodbye keeps the server from logging a lost connection.
        if (state.stage === 'role' && !signal.aborted) await this.end();
        this.connection.removeAllListeners().on('error', () => undefined);
        attempt.abort();
        return { ...state, error };
      } finally {
        clearTimeout(timer);
        this.#attempt = undefined;
      }
    }

    #startOver(socket: Socket, host: Host, encrypted: boolean): void {
      const target = this.#target;
      const connect = () => process.nextTick(() => socket.emit('connect'));
      const fresh = new Client({
        ...driverOptions(this.#options),
        host: host.name,
        port: host.port,
        user: target.startup.user,
        database: target.startup.database,
        enableChannelBinding: encrypted && target.channelBinding !== 'disable',
        stream: () => Object.assign(socket, { connect }),
      });
      const fields = Object.entries(fresh).filter(([name]) => !EMITTER_FIELDS.includes(name));
      Object.assign(this, Object.fromEntries(fields), {
        password: () => findPassword(target, host),
      });
      withoutHostDefaults(this);
      const { query_timeout = 0 } = this.#options;
      Object.assign(Reflect.get(this, 'connectionParameters') as object, { query_timeout });

      this.#readOnly.clear();
      this.connection.on('parameterStatus', ({ parameterName, parameterValue }: ServerSetting) => {
        if (!READ_ONLY_SETTINGS.includes(parameterName)) return;
        if (parameterValue === 'off') return void this.#readOnly.delete(parameterName);
        this.#readOnly.add(parameterName);
        if (!this.#searching) this.onReadOnly?.();
      });
    }

    // It asks, because a pooler need not pass on what the server reports.
    async #checkRole(wanted: string): Promise<void> {
      if (wanted === 'any') return;
      const { rows } = await this.query<{ standby: boolean; frozen: boolean }>({
        text: `SELECT pg_is_in_recovery() AS standby, current_setting('transaction_read_only')::bool AS frozen`,
        types: defaultParsers(),
      });
      const { standby, frozen } = rows[0] ?? {};
      const is = [standby ? 'standby' : 'primary', frozen ? 'read-only' : 'read-write'];
      if (!is.includes(wanted))
        throw new Error(
          `it is a ${is.toReversed().join(' ')}, and target_session_attrs is ${wanted}`,
        );
    }
  };
}
