// An app's commands as it declares them. src/cli/app-commands.ts runs them.
import type { Command } from 'commander';
import { checkOptions, isText, matching, optional } from './options.js';

export interface CommandOptions {
  /** `APPID:name`, in lower case. */
  name: string;
  description: string;
  /** Descriptions by `<required>`, `[optional]` or `[many...]`. */
  arguments?: Record<string, string>;
  /** Descriptions by `--flag`, `--name <value>`, `--name [value]` or `--repeatable <values...>`. */
  options?: Record<string, string>;
}

export interface CommandContext<Server> {
  server: Server;
  /** By their names, in camel case. */
  args: Record<string, string | string[] | undefined>;
  options: Record<string, string | string[] | boolean | undefined>;
  /** Whether a person can answer a question. */
  interactive: boolean;
  /** A line for people. With --json it goes to standard error. */
  print: (line: string) => void;
  /** The one value that --json prints. */
  result: (value: unknown) => void;
  /** Without a terminal it gives `fallback`, or else fails with status 2. */
  ask: (question: string, fallback?: string) => Promise<string>;
  /** True with --yes. Without that and without a terminal, it fails with status 2. */
  confirm: (question: string) => Promise<boolean>;
}

/** A number that it gives is the exit status. */
export type CommandHandler<Server> = (context: CommandContext<Server>) => unknown;

export interface AppCommand<Server> extends CommandOptions {
  run: CommandHandler<Server>;
}

/** Where a command that was declared through `commands` prints. */
export interface CommandOutput {
  /** The command's answer: `value` with --json, and otherwise the lines that `text` gives. */
  result(value: unknown, text: () => string | string[]): void;
  /** A remark beside the answer. It goes to standard error. */
  note(message: string): void;
  /** Returns only if the user agrees, or if `yes` is true. */
  confirm(question: string, yes: boolean | undefined): Promise<void>;
}

export interface InvocationFor<Server, Options> {
  server: Server;
  out: CommandOutput;
  /** The values of the flags, as commander has parsed them. */
  options: Options;
}

/** What an app's `commands` is given. */
export interface CommandLineFor<Server> {
  /** In `--help`, the commands that are declared next go under this heading. */
  heading: (text: string) => void;
  /** Declares a command such as `notes:show <id>`, with the flags that every command takes. Its name needs a colon. */
  command: (usage: string, description: string) => Command;
  /** Makes a function for commander's `action`. It opens the server, calls `run` and closes the server. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- commander's arguments are untyped
  action: <Options extends object = object, Arguments extends unknown[] = []>(
    run: (invocation: InvocationFor<Server, Options>, ...args: Arguments) => Promise<void>,
  ) => (this: Command) => Promise<void>;
}

const describing = (pattern: RegExp, example: string) =>
  optional([
    (it) =>
      typeof it === 'object' &&
      it !== null &&
      Object.entries(it).every(([key, text]) => pattern.test(key) && isText[0](text)),
    `such as { "${example}": "what it is for" }`,
  ]);

export function checkCommand(app: string, options: CommandOptions): void {
  const prefix = app.toLowerCase();
  checkOptions('app.command', options, {
    name: matching(RegExp(`^${prefix}(:[a-z][a-z\\d-]*)+$`), `such as "${prefix}:clean-up"`),
    description: isText,
    arguments: describing(/^(<[a-z][\w-]*(\.{3})?>|\[[a-z][\w-]*(\.{3})?\])$/i, '<user>'),
    options: describing(
      /^(-\w, )?--(?!(json|app|yes|help)\b(?!-))[a-z][a-z\d-]*( [<[][\w.-]+[>\]])?$/,
      '--limit <n>',
    ),
  });
}
