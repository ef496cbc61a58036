// The registry of everything that apps add to a server. It rejects registrations that are malformed
// or whose names are taken.
import type { z } from 'zod';
import { prepareCheck, type RegisteredCheck, type SetupCheckFor } from '../checks/check.js';
import type { Emitter, Listener } from '../core/emitter.js';
import { InvalidInputError, quote } from '../core/errors.js';
import { Catalogues } from '../core/l10n/catalogues.js';
import type { Setting } from '../db/settings.js';
import { underEachName } from '../definitions/aliases.js';
import { doubtsAboutDuration } from '../definitions/doubts.js';
import type { Handler, Returning } from '../definitions/handler.js';
import { isJob, type Job } from '../definitions/job.js';
import type { Registration } from '../worker/run-state.js';
import { wrapped, type Middleware } from './middleware.js';
import { failureRegistrations, type FailureHandler } from './on-failed.js';
import type { CommandLineFor } from './platform/command.js';
import { Platform, type PlatformFor } from './platform/platform.js';
import { Settings } from './settings.js';

/** Extend this by `declare module 'nightshift'` to give `server.service(name)` its type. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- apps add the members
export interface Services {}

export type ServiceOf<Name extends string> = Name extends keyof Services ? Services[Name] : unknown;

export interface RegistryFor<Server> extends PlatformFor<Server> {
  /** The id of the app that is registering. */
  readonly id: string;
  job<Schema extends z.ZodType, Result extends z.ZodType = z.ZodType>(
    job: Job<Schema, Result>,
    handler: Handler<z.output<Schema>, Server, z.input<Result>> &
      Returning<z.output<Schema>, Server, z.input<Result>>,
  ): void;
  /** Wraps every handler of this app. The middleware that is added first is outermost. */
  use(middleware: Middleware<Server>): void;
  /** Runs as a job of its own, which is added in the commit that fails `job` for good, whatever the cause. */
  onFailed<Schema extends z.ZodType>(
    job: Job<Schema>,
    handler: FailureHandler<Schema, Server>,
  ): void;
  /** Listens on the server. The scope `server` announces each component as it is built. */
  listen(scope: string, event: string, listener: Listener): void;
  /** Built on first use by `server.service(name)`. Its `close()`, if it has one, is called at the end. */
  service<Name extends string>(name: Name, build: (server: Server) => ServiceOf<Name>): void;
  /** Run by the command `setupchecks` and for the dashboard's Setup page. */
  setupCheck(check: SetupCheckFor<Server>): void;
  /** A setting of the whole cluster. `config:set` changes it, and `server.setting` reads it. */
  setting<Value>(setting: Setting<Value>): void;
  /**
   * Adds `server[name]`, which is built on first use and closed at the end, as a service is. Declare
   * it in `interface Server`.
   */
  component<Name extends keyof Server & string>(
    name: Name,
    build: (server: Server) => Server[Name],
  ): void;
  /**
   * Adds a kind of registration: this app, and those that are loaded after it, can call `app[name](...)`.
   * `methodFor` gives that method for one app. Declare it in `interface AppRegistry`.
   */
  extend<Name extends keyof this & string>(name: Name, methodFor: (app: this) => this[Name]): void;
}

export interface AppFor<Server> {
  /** Letters, digits, `_` and `-`, starting with a letter. */
  id: string;
  register(app: RegistryFor<Server>): void | Promise<void>;
  /**
   * Declares commands with commander, for what `app.command` cannot express. It is separate from
   * `register`, so that the built-in commands can be listed without building a server.
   */
  commands?(cli: CommandLineFor<Server>): void;
}

/** What the registry needs of the server that it belongs to. */
interface Host extends Emitter {
  addComponent(name: string, build: () => unknown): void;
  notify(scope: string, event: string, ...args: unknown[]): void;
}

export class Registry<Server extends Host> {
  readonly apps: AppFor<Server>[] = [];
  readonly jobs = new Map<string, Registration>();
  /** The job types of the built-in apps, which are those neither loaded from a file nor given as an object. */
  readonly builtInJobTypes: string[] = [];
  /** The apps that `createWorker` was given as objects, which a child process cannot load. */
  readonly objects = new Set<AppFor<Server>>();
  readonly services = new Map<string, (server: Server) => unknown>();
  readonly checks = new Map<string, RegisteredCheck<Server>>();
  readonly settings = new Settings();
  readonly catalogues: Catalogues;
  readonly platform = new Platform<Server>();
  readonly #owners = new Map<string, string>();
  /** The kinds of registration that apps have added, by their names. */
  readonly #extensions = new Map<string, (app: RegistryFor<Server>) => unknown>();

  constructor(
    private readonly server: Server,
    private readonly warn: (message: string) => void,
  ) {
    this.catalogues = new Catalogues(warn);
  }

  /** `file` is where the app was loaded from, and so where its translations are. */
  async add(app: AppFor<Server>, file?: string): Promise<void> {
    if (this.#owners.has(`app ${app.id}`))
      throw new InvalidInputError(`there is already an app with the id "${app.id}"`);
    this.#owners.set(`app ${app.id}`, app.id);
    this.apps.push(app);
    this.catalogues.add(app.id, file);
    await app.register(this.#interfaceFor(app, file));
  }

  addObject(app: AppFor<Server>): Promise<void> {
    this.objects.add(app);
    return this.add(app);
  }

  #interfaceFor(app: AppFor<Server>, file?: string): RegistryFor<Server> {
    const middleware: Middleware<unknown>[] = [];
    const addJob = ({ job, handler }: Registration) => {
      this.#take(app, `job ${job.type}`, handler);
      this.jobs.set(job.type, { job, handler });
      if (file === undefined && !this.objects.has(app)) this.builtInJobTypes.push(job.type);
    };
    // The cast is safe: the worker passes each handler the output of its own schema, and this server.
    const inMiddleware = (handler: unknown) =>
      wrapped(handler as Registration['handler'], middleware);
    const registry: RegistryFor<Server> = {
      id: app.id,
      ...this.platform.interfaceFor(app.id, file, (...given) => this.#take(app, ...given)),
      job: (job, handler) => {
        requireJob('app.job', job);
        if (job.spec.isolation === 'process' && this.objects.has(app))
          throw new InvalidInputError(
            `${job.type} has isolation: 'process', and a child process can load its app only from a file; give createWorker the path of the app "${app.id}" in place of the object`,
          );
        job.optionDoubts?.forEach(this.warn);
        requireFunction(`job ${job.type}`, handler);
        for (const named of underEachName(job))
          addJob({ job: named, handler: inMiddleware(handler) });
      },
      use: (given) => {
        requireFunction('app.use', given);
        middleware.push(given as Middleware<unknown>);
      },
      onFailed: (job, handler) => {
        requireJob('app.onFailed', job);
        requireFunction(`app.onFailed for ${job.type}`, handler);
        for (const it of failureRegistrations(app.id, job, inMiddleware(handler))) addJob(it);
      },
      listen: (scope, event, listener) => {
        requireFunction(`the listener for ${scope}.${event}`, listener);
        this.server.notify('apps', 'listening', { app: app.id, scope, event, listener });
        this.server.listen(scope, event, listener);
      },
      service: (name, build) => {
        this.#take(app, `service ${name}`, build);
        this.services.set(name, build);
      },
      setupCheck: (given) => {
        const check = prepareCheck(app.id, given);
        this.#take(app, `setup check ${check.id}`, check.run);
        this.checks.set(check.id, check);
        doubtsAboutDuration(`setup check ${check.id}: "timeout"`, given.timeout).forEach(this.warn);
      },
      setting: (setting) => this.settings.add(setting),
      component: (name, build) => {
        this.#take(app, `the component ${name}`, build);
        this.server.addComponent(name, () => build(this.server));
      },
      extend: (name, methodFor) => {
        if (name in registry)
          throw new InvalidInputError(`app.extend: there is already an app.${name}`);
        requireFunction(`app.${name}`, methodFor);
        this.#extensions.set(name, methodFor);
        Object.assign(registry, { [name]: methodFor(registry) });
      },
    };
    for (const [name, methodFor] of this.#extensions)
      Object.assign(registry, { [name]: methodFor(registry) });
    return registry;
  }

  #take(app: AppFor<Server>, what: string, implementation: unknown): void {
    requireFunction(what, implementation);
    const owner = this.#owners.get(what);
    if (owner !== undefined)
      throw new InvalidInputError(`${what} is already registered by the app "${owner}"`);
    this.#owners.set(what, app.id);
  }
}

function requireJob(method: string, job: unknown): void {
  if (!isJob(job))
    throw new InvalidInputError(
      `${method} takes a definition such as new QueuedJob(...), got ${quote(job)}`,
    );
}

function requireFunction(what: string, value: unknown): void {
  if (typeof value !== 'function')
    throw new InvalidInputError(`${what} needs a function, got ${quote(value)}`);
}
