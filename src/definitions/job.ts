// The definitions that apps write: QueuedJob, TimedJob, and Job for a rule of one's own.
import type { z } from 'zod';
import { InvalidInputError } from '../core/errors.js';
import type { Args } from './arguments.js';
import { doubtsAboutDefinition } from './doubts.js';
import { checkType } from './name.js';
import {
  parseJobOptions,
  type JobOptions,
  type RecurringJobOptions,
  type TimedJobOptions,
} from './options.js';
import { firstRun, runAfter } from './rule.js';
import type { Spec } from './spec.js';

/** The schema of a job that declares none. */
export type AnyArgs = z.ZodType<Args, Args>;

export interface PreviousRun {
  state: 'completed' | 'failed' | 'cancelled';
  /** For a run that was cancelled before it started, the time at which it would have. */
  startedAt: Date;
  finishedAt: Date;
  result: unknown;
}

export interface RuleInput<Arguments = Args> {
  now: Date;
  args: Arguments;
  /** Null when the schedule is new. */
  previous: PreviousRun | null;
}

/** A job that recurs by a rule of its own. Extend it and write `nextRun`. */
export abstract class Job<
  Schema extends z.ZodType = AnyArgs,
  Result extends z.ZodType = z.ZodType,
> {
  /** @internal */
  static readonly kind: Spec['kind'] = 'custom';

  readonly type: string;
  readonly schema: Schema | undefined;
  /** The option `result`. */
  readonly resultSchema?: Result | undefined;
  /** @internal */
  readonly upgradeArguments: ((args: Args, from: number) => unknown) | undefined;
  /** @internal */
  readonly spec: Spec;
  /** @internal */
  readonly autoStart: boolean;
  /** @internal Warnings about its options, for the log of whoever registers it. */
  readonly optionDoubts?: string[];

  constructor(type: string, options: RecurringJobOptions<Schema, Result> = {}) {
    this.type = checkType(type);
    if (typeof this.nextRun !== 'function') {
      throw new InvalidInputError(
        `${type}: a class that extends Job needs a nextRun method; or use QueuedJob or TimedJob`,
      );
    }
    ({ spec: this.spec, autoStart: this.autoStart } = parseJobOptions(
      type,
      new.target.kind,
      options,
    ));
    this.optionDoubts = doubtsAboutDefinition(type, options);
    this.schema = options.args;
    this.resultSchema = options.result;
    this.upgradeArguments = options.upgrade;
  }

  /** When the schedule's next run is due, or null to end the schedule. */
  abstract nextRun(input: RuleInput<z.output<Schema>>): Date | null;
}

/** A job that runs when it is added. An add merges with a duplicate that is still waiting, unless `merge` is false. */
export class QueuedJob<
  Schema extends z.ZodType = AnyArgs,
  Result extends z.ZodType = z.ZodType,
> extends Job<Schema, Result> {
  /** @internal */
  static override readonly kind = 'queued';

  // eslint-disable-next-line @typescript-eslint/no-useless-constructor -- it narrows the options
  constructor(type: string, options?: JobOptions<Schema, Result>) {
    super(type, options);
  }

  nextRun({ now, previous }: RuleInput<z.output<Schema>>): Date | null {
    return previous ? null : now;
  }
}

/** A job that recurs at an interval, or by a cron expression. */
export class TimedJob<
  Schema extends z.ZodType = AnyArgs,
  Result extends z.ZodType = z.ZodType,
> extends Job<Schema, Result> {
  /** @internal */
  static override readonly kind = 'timed';

  // eslint-disable-next-line @typescript-eslint/no-useless-constructor -- it narrows the options
  constructor(type: string, options: TimedJobOptions<Schema, Result>) {
    super(type, options);
  }

  nextRun({ now, previous }: RuleInput<z.output<Schema>>): Date | null {
    const { rule } = this.spec;
    return rule && (previous ? runAfter(rule, previous.startedAt) : firstRun(rule, now));
  }
}

export type AnyJob = Job<z.ZodType>;

/** By shape and not by class, because an app can load its own copy of this package. */
export function isJob(value: unknown): value is AnyJob {
  return (
    typeof value === 'object' &&
    value !== null &&
    'type' in value &&
    'spec' in value &&
    'nextRun' in value
  );
}
