// `defineApp`, and the types that an app's code is written against.
import type { z } from 'zod';
import type { CheckContextFor, SetupCheckFor } from '../checks/check.js';
import { InvalidInputError, quote } from '../core/errors.js';
import { refuseUnknownOptions } from '../core/nearest.js';
import type { RunContext } from '../definitions/handler.js';
import type { Job } from '../definitions/job.js';
import type { Middleware as MiddlewareFor } from './middleware.js';
import type { CommandLineFor, InvocationFor } from './platform/command.js';
import type { AppFor, RegistryFor } from './registry.js';
import type { Server } from './server.js';

/** What the handler of a job is given. */
export type JobContext<Definition extends Job<z.ZodType> = Job> =
  Definition extends Job<infer Schema, infer Result>
    ? RunContext<z.output<Schema>, Server, z.input<Result>>
    : never;

/** What `app.use` takes. */
export type Middleware = MiddlewareFor<Server>;

export type SetupCheck = SetupCheckFor<Server>;

/** What a setup check is given. */
export type CheckContext = CheckContextFor<Server>;

/** What an app's `commands` is given. */
export type CommandLine = CommandLineFor<Server>;

/** What the action of such a command is given. */
export type Invocation<Options> = InvocationFor<Server, Options>;

/** The argument of the event `folders` in the scope `start`, which comes before any job runs. */
export interface FoldersEvent {
  server: Server;
  /** As they were given to `nightshift start`. There is at least one. */
  folders: string[];
  /**
   * Runs `task` once the worker has started. Its signal aborts when the command is to end. If it gives
   * false, `start --until-idle` exits with status 1.
   */
  follow: (task: (ended: AbortSignal) => Promise<boolean>) => void;
}

/** An interface, so that an app which adds a kind of registration can declare it here. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- apps add the members
export interface AppRegistry extends RegistryFor<Server> {}

export interface App extends AppFor<Server> {
  register(app: AppRegistry): void | Promise<void>;
}

/**
 * An app of the other package, `nightshift` or `nightshift-core`. It works the same, but TypeScript
 * takes the two servers for different types.
 */
export interface ForeignApp {
  id: string;
  register: CallableFunction;
}

export function defineApp(app: App): App {
  refuseUnknownOptions('defineApp', app, ['id', 'register', 'commands']);
  if (typeof app.id !== 'string' || !/^[a-z][\w-]{0,63}$/i.test(app.id)) {
    throw new InvalidInputError(
      `defineApp: "id" must be a name such as "mail", got ${quote(app.id)}`,
    );
  }
  if (typeof app.register !== 'function')
    throw new InvalidInputError(`app ${app.id}: "register" must be a function`);
  if (app.commands !== undefined && typeof app.commands !== 'function')
    throw new InvalidInputError(`app ${app.id}: "commands" must be a function`);
  return app;
}
