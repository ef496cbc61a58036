// The Server: the one object through which apps and commands reach every component. Each component
// is built on first use and announced by an event of its name in the scope `server`.
import { DataFolder } from '../accounts/data-folder.js';
import { Users } from '../accounts/users.js';
import type { ArgsOf, Client } from '../client/client.js';
import { clientOn } from '../client/database-port.js';
import { Notices } from '../client/notices.js';
import type { Config } from '../core/config.js';
import { Emitter, type Listener } from '../core/emitter.js';
import { errorMessage, InvalidInputError, NightshiftError, quote } from '../core/errors.js';
import type { Meta } from '../core/inherited-meta.js';
import { shellLanguages } from '../core/l10n/language.js';
import { Translator } from '../core/l10n/translator.js';
import { createLog, createRedactingLog, type Log } from '../core/log.js';
import { suggest } from '../core/nearest.js';
import { keySourceFor, type KeySource } from '../core/secret-key.js';
import { Database } from '../db/database.js';
import { readSetting, type Setting } from '../db/settings.js';
import type { AnyJob } from '../definitions/job.js';
import { Presence } from '../scheduler/presence.js';
import type { RunOwnOptions } from '../worker/own-job.js';
import { Components } from './components.js';
import { Processes } from './processes.js';
import { Registry, type ServiceOf } from './registry.js';

export interface ServerOptions {
  config: Config;
  /** Standard error unless given. */
  logTo?: 'stdout' | 'stderr';
  /** @internal Gets each line of the log as JSON, in place of `logTo`. */
  onLogLine?: (line: string) => void;
  /** @internal The default meta of the adds through `jobs`. */
  meta?: () => Meta | undefined;
  /** @internal Whether the file service is among the built-in apps, as it is unless this is `false`. */
  files?: boolean;
  /** @internal The database session name. A child process uses its worker's. */
  sessionName?: string;
}

export type { RunOwnOptions };

export class Server extends Emitter {
  /** @internal */
  readonly registry: Registry<Server> = new Registry<Server>(this, (message) =>
    this.log.warn(message),
  );
  readonly #components = new Components();
  /** @internal */
  readonly notices = new Notices((level, message, fields = {}) => this.log[level](fields, message));
  #keySource: KeySource | undefined;
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(readonly options: ServerOptions) {
    super();
  }

  get config(): Config {
    return this.#component('config', () => this.options.config);
  }

  get log(): Log {
    const { logTo = 'stderr', onLogLine } = this.options;
    return this.#component('log', () =>
      onLogLine
        ? createRedactingLog({ level: this.config.logLevel }, { write: onLogLine })
        : createLog(this.config.logLevel, process[logTo]),
    );
  }

  get db(): Database {
    const { sessionName } = this.options;
    const { migrations } = this.registry.platform;
    // A child process has its worker's session name, and that worker has said these things already.
    const warn = sessionName ? undefined : (message: string) => this.log.warn(message);
    return this.#component(
      'db',
      () => new Database({ ...this.config, sessionName, migrations, warn }),
    );
  }

  /** The SDK, on this server's database. */
  get jobs(): Client {
    return this.#component('jobs', () =>
      clientOn(this.db, {
        keys: this.keySource,
        notices: this.notices,
        meta: this.options.meta,
        localJob: (type) => this.registry.jobs.get(type)?.job,
      }),
    );
  }

  /** @internal */
  get keySource(): KeySource {
    return (this.#keySource ??= keySourceFor(
      this.options.config,
      () => this.options.config.secret,
    ));
  }

  /** @internal */
  get presence(): Presence {
    return this.#component('presence', () => new Presence(this.db, this.log));
  }

  /** The processes of the cluster that are alive. */
  get processes(): Processes {
    return this.#component('processes', () => new Processes(this.db, this.presence));
  }

  get users(): Users {
    return this.#component(
      'users',
      () =>
        new Users(this.db, this.dataFolder, (event, details) =>
          this.announce('users', event, details),
        ),
    );
  }

  /** @internal */
  get dataFolder(): DataFolder {
    return this.#component('dataFolder', () => new DataFolder(this.db, this.config.data));
  }

  /**
   * `t`, `n` and `l` for an app's texts. `language` is a code such as `de-AT` or a list as in
   * Accept-Language; without it, that of the process's environment.
   */
  l10n(appId: string, language = shellLanguages(process.env)): Translator {
    return new Translator(this.registry.catalogues.translations(appId, language));
  }

  /** A service that an app registered. Its first use is announced in the scope `service`. */
  service<Name extends string>(name: Name): ServiceOf<Name> {
    const { services } = this.registry;
    const build = services.get(name) as ((server: Server) => ServiceOf<Name>) | undefined;
    if (!build) {
      const advice =
        services.size > 0 ? suggest(name, [...services.keys()]) : 'register it with app.service';
      throw new NightshiftError(`no app provides the service ${quote(name)}; ${advice}`);
    }
    return this.#components.get(
      `service ${name}`,
      () => build(this),
      (service) => this.emit('service', name, service),
    );
  }

  /** The value that a setting of the cluster has now. It is not cached, so a change needs no restart. */
  setting<Value>(setting: Setting<Value>): Promise<Value> {
    return readSetting(this.db, setting);
  }

  /**
   * Adds a job and runs it in this process, so that a command needs no worker. The job's limits
   * apply, but pauses and the maintenance window do not. It throws if the job fails, and there is
   * no retry.
   */
  async runOwn<Definition extends AnyJob>(
    job: Definition,
    args: ArgsOf<Definition>,
    options: RunOwnOptions = {},
  ): Promise<{ id: string; result: unknown }> {
    const registration = this.registry.jobs.get(job.type);
    if (!registration) throw new NightshiftError(`no loaded app has a handler for ${job.type}`);
    const { runOwnJob } = await import('../worker/own-job.js');
    return runOwnJob(
      { db: this.db, log: this.log, presence: this.presence, server: this },
      registration,
      args,
      this.keySource,
      options,
    );
  }

  /** @internal Makes `server[name]` a component that is built on first use, as the server's own are. */
  addComponent(name: string, build: () => unknown): void {
    if (name in this) throw new InvalidInputError(`the server already has a member ${quote(name)}`);
    Object.defineProperty(this, name, {
      configurable: true,
      get: () => this.#component(name, build),
    });
  }

  /** The functions that listen to an event now, for an app that calls them in a way of its own. */
  override listeners(scope: string, event: string): Listener[] {
    return super.listeners(scope, event);
  }

  /** @internal Tells the apps and waits for them. Throws the first error of any listener. */
  async announce(scope: string, event: string, ...args: unknown[]): Promise<void> {
    const errors = await this.emitAndWait(scope, event, ...args);
    if (errors.length > 0) throw errors[0];
  }

  /** @internal Tells the apps without waiting for them. */
  notify(scope: string, event: string, ...args: unknown[]): void {
    this.emit(scope, event, ...args);
  }

  /** @internal */
  close(): Promise<void> {
    return (this.#closed ??= this.#components.close('db', (name, error) =>
      this.log.warn(`could not close ${name}: ${errorMessage(error)}`),
    ));
  }

  protected override listenerFailed(err: unknown, scope: string, event: string): void {
    this.log.error({ err }, `a listener for ${scope}.${event} failed`);
  }

  #component<Component>(name: string, build: () => Component): Component {
    return this.#components.get(name, build, (component) => this.emit('server', name, component));
  }
}
