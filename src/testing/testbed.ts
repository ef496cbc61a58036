// The testbed: apps' handlers and schedules on a fake clock, one run at a time, with no servers.
import type { ArgsOf, Client, JobRef } from '../client/client.js';
import { Notices } from '../client/notices.js';
import { PortClient } from '../client/port-client.js';
import { typeOf } from '../client/requests.js';
import type { Clock } from '../core/clock.js';
import { InvalidInputError, NightshiftError, quote } from '../core/errors.js';
import type { Meta } from '../core/inherited-meta.js';
import { createRedactingLog } from '../core/log.js';
import { refuseUnknownOptions, suggest } from '../core/nearest.js';
import { SecretKey } from '../core/secret-key.js';
import type { Sql } from '../db/sql.js';
import { encodeMeta } from '../definitions/arguments.js';
import { parseDuration, type Duration } from '../definitions/duration.js';
import { isJob } from '../definitions/job.js';
import { formatWindow, parseWindow } from '../definitions/window.js';
import { checkDate, newJob } from '../ledger/new-job.js';
import { planAutoStart } from '../ledger/next-run.js';
import { sealJobs } from '../ledger/sealing.js';
import type { App, ForeignApp } from '../server/app.js';
import type { Server } from '../server/server.js';
import { encodeValue } from '../worker/context.js';
import { MemoryLedger, type Entry } from './memory-ledger.js';
import { MemoryPort } from './memory-port.js';
import { sendRequest, type RequestOptions, type TestResponse } from './test-request.js';
import { runEntry, type TestRun } from './test-run.js';
import { TestServer } from './test-server.js';

export interface TestbedOptions {
  apps: (App | ForeignApp)[];
  /** Where the clock starts. The present, unless given. */
  now?: Date | string;
  /** As `config:set maintenance_window` takes it. */
  maintenanceWindow?: string;
  /** Stand-ins for apps' services, by name. */
  services?: Record<string, unknown>;
  /** Answers the statements of `transaction` and `checkpoint`. Without it, each gives no rows. */
  sql?: Sql;
}

export interface RunOptions {
  /** 1 unless given. */
  attempt?: number;
  resumeFrom?: unknown;
  meta?: Meta;
  signal?: AbortSignal;
  stopping?: AbortSignal;
}

export interface Testbed {
  jobs: Client;
  server: Server;
  clock: Clock;
  /** Every line logged so far. */
  logs: Record<string, unknown>[];
  /** Runs one attempt of a job now, whatever its schedule, window and limits. */
  run<Ref extends JobRef>(job: Ref, args?: ArgsOf<Ref>, options?: RunOptions): Promise<TestRun>;
  /** Moves the clock by a duration or to a date, running each job at the time when it may start. */
  advance(by?: Duration | Date): Promise<TestRun[]>;
  /** Calls an app's route or page, such as `/apps/notes/list`, through its plugins and checks. */
  request(url: string, options?: RequestOptions): Promise<TestResponse>;
  /** Closes the services that were used. */
  close(): Promise<void>;
}

const MAX_RUNS = 200_000;
const NO_ROWS: Sql = { query: () => Promise.resolve({ rows: [], rowCount: 0 }) };

/** The apps in `builtIn` are loaded before those of the options. */
export async function openTestbed(options: TestbedOptions, builtIn: App[]): Promise<Testbed> {
  refuseUnknownOptions('createTestbed', options, [
    'apps',
    'now',
    'maintenanceWindow',
    'services',
    'sql',
  ]);
  if (!Array.isArray(options.apps))
    throw new InvalidInputError(
      `createTestbed: "apps" must be an array, got ${quote(options.apps)}`,
    );
  const testbed = new MemoryTestbed(options);
  await testbed.load({ ...options, apps: [...builtIn, ...options.apps] });
  return testbed;
}

class MemoryTestbed implements Testbed {
  readonly logs: Record<string, unknown>[] = [];
  readonly clock: Clock = { now: () => new Date(this.#ledger.now) };
  readonly jobs: PortClient;
  readonly server: Server;
  readonly #ledger: MemoryLedger;
  readonly #port: MemoryPort;
  readonly #sql: Sql;
  #running = false;
  #advances = 0;
  /** The runs that a `watch` has started, which the test's own calls wait for. */
  #forWatch: Promise<unknown> | undefined;

  constructor({ now = new Date(), maintenanceWindow = 'off', sql = NO_ROWS }: TestbedOptions) {
    const start = checkDate('createTestbed: "now"', new Date(now));
    const write = (line: string) =>
      void this.logs.push(JSON.parse(line) as Record<string, unknown>);
    this.#sql = sql;
    this.#ledger = new MemoryLedger(
      start,
      formatWindow(parseWindow(maintenanceWindow)),
      () => this.server.registry.jobs,
      SecretKey.random(),
    );
    this.#port = new MemoryPort(
      this.#ledger,
      () => this.advance(),
      () => this.#runDueIfIdle(),
    );
    const log = createRedactingLog({ level: 'trace', base: null, timestamp: false }, { write });
    const notices = new Notices((level, message, fields = {}) => log[level](fields, message));
    this.jobs = new PortClient(this.#port, { notices });
    this.server = new TestServer({ jobs: this.jobs, log });
  }

  async load({ apps, services = {} }: TestbedOptions): Promise<void> {
    const { registry } = this.server;
    for (const app of apps) await registry.add(app as App);
    for (const [name, service] of Object.entries(services))
      registry.services.set(name, () => service);
    for (const { job } of registry.jobs.values()) {
      const first = planAutoStart(job, this.#ledger.now);
      if (first) this.#ledger.insertOne(first);
    }
  }

  async run(job: JobRef, args: unknown = {}, options: RunOptions = {}): Promise<TestRun> {
    refuseUnknownOptions('run', options, ['attempt', 'resumeFrom', 'meta', 'signal', 'stopping']);
    const { attempt = 1, resumeFrom, meta, ...signals } = options;
    const definition = this.#registration(typeOf(job)).job;
    // A definition of the test's own can be another version than the app's, as a producer's can.
    const jobType = isJob(job) ? job : definition;
    const terms = { meta: encodeMeta(definition.type, meta) };
    const plain = { ...newJob(jobType, args, terms), recurs: false, schemaId: null };
    const [sealed = plain] = await sealJobs(jobType, [plain], this.#port.keys);
    await this.#forWatch;
    const entry = this.#ledger.insertOne(sealed);
    entry.attempt = attempt - 1;
    entry.checkpoint = encodeValue('resumeFrom', resumeFrom);
    const run = await this.#run(entry, signals);
    if (run) return run;
    this.#ledger.delete(entry);
    throw new InvalidInputError(
      `run: this definition of ${entry.type} has a higher version than the app's, which would leave the job waiting`,
    );
  }

  async advance(by: Duration | Date = 0): Promise<TestRun[]> {
    this.#advances += 1;
    try {
      if (this.#forWatch && !this.#running) await this.#forWatch;
      return await this.#advance(by);
    } finally {
      this.#advances -= 1;
    }
  }

  // It gives the test a turn first, so that an `advance` beside the watch gets the runs as its own.
  async #runDueIfIdle(): Promise<void> {
    await new Promise(setImmediate);
    if (this.#advances > 0 || this.#running || this.#forWatch) return;
    await (this.#forWatch = this.#advance(0).finally(() => (this.#forWatch = undefined)));
  }

  async #advance(by: Duration | Date): Promise<TestRun[]> {
    const ledger = this.#ledger;
    const end =
      typeof by === 'object'
        ? checkDate('advance: the date', by).getTime()
        : ledger.now.getTime() + parseDuration('advance: the time', by);
    if (end < ledger.now.getTime())
      throw new InvalidInputError(
        `advance: the clock is at ${ledger.now.toISOString()} and cannot go back`,
      );
    const runs: TestRun[] = [];
    await this.jobs.settled();
    for (;;) {
      let tries = 0;
      let next = Infinity;
      for (const entry of ledger
        .live()
        .sort((a, b) => b.priority - a.priority || Number(a.id) - Number(b.id))) {
        if (entry.state !== 'waiting' || !ledger.entries.has(entry.id)) continue;
        const wait =
          entry.runAt > ledger.now ? { until: entry.runAt } : await ledger.reasonToWait(entry);
        next = Math.min(next, wait?.until?.getTime() ?? Infinity);
        if (wait) continue;
        tries += 1;
        const run = await this.#run(entry);
        if (run) runs.push(run);
      }
      if (runs.length > MAX_RUNS)
        throw new NightshiftError(
          `advance stopped after ${MAX_RUNS} runs; does ${runs.at(-1)?.type ?? ''} repeat without end?`,
        );
      if (tries > 0) continue;
      ledger.now = new Date(Math.min(next, end));
      if (next > end) return runs;
    }
  }

  request(url: string, options?: RequestOptions): Promise<TestResponse> {
    return sendRequest(this.server, url, options);
  }

  close(): Promise<void> {
    return this.server.close();
  }

  async #run(
    entry: Entry,
    signals: Pick<RunOptions, 'signal' | 'stopping'> = {},
  ): Promise<TestRun | undefined> {
    if (this.#running)
      throw new NightshiftError(
        'a testbed runs one job at a time; await each run and advance before the next',
      );
    const { server } = this;
    this.#running = true;
    try {
      return await runEntry(entry, this.#registration(entry.type), {
        ...signals,
        ledger: this.#ledger,
        port: this.#port,
        client: this.jobs,
        server,
        log: server.log,
        sql: this.#sql,
      });
    } finally {
      this.#running = false;
    }
  }

  #registration(type: string) {
    const { jobs } = this.server.registry;
    const registration = jobs.get(type);
    if (!registration)
      throw new InvalidInputError(
        `none of the testbed's apps has a handler for ${type}; ${suggest(type, [...jobs.keys()])}`,
      );
    return registration;
  }
}
