// A user's code, compiled against the built package and never run. Each marked line must not compile.
import {
  defineApp,
  Job,
  QueuedJob,
  TimedJob,
  z,
  type JobContext,
  type RuleInput,
  type Setting,
} from 'nightshift';
import { createClient, type ArgsOf, type JobState } from 'nightshift/client';
import pg from 'pg';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? 1 : 0;
/** Unlike an assignment, this also fails for `any`. */
declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...proof: Same<Actual, Expected> extends 1 ? [] : [never]): void;
};

const args = z.object({ to: z.email(), copies: z.number().default(1) });
const mail = new QueuedJob('mail', { args, concurrency: { limit: 2, by: 'to' } });
const untyped = new QueuedJob('untyped', { concurrency: { limit: 1, by: 'anything' } });
const digest = new TimedJob('digest', { interval: '1d' });

// @ts-expect-error -- an unknown option
new QueuedJob('a', { args, attemps: 3 });
// @ts-expect-error -- an option of timed jobs
new QueuedJob('a', { interval: '1d' });
// @ts-expect-error -- `by` names no argument
new QueuedJob('a', { args, concurrency: { limit: 2, by: 'uid' } });
// @ts-expect-error -- `by` names no argument
new TimedJob('a', { args, interval: 60, rateLimit: { limit: 2, per: '1s', by: 'uid' } });
// @ts-expect-error -- no rule
new TimedJob('a', {});
// @ts-expect-error -- two rules
new TimedJob('a', { interval: '1d', cron: '@daily' });

class Soon extends Job<typeof args> {
  nextRun(input: RuleInput<z.output<typeof args>>) {
    return input.args.copies > 0 ? input.now : null;
  }
}
const soon = new Soon('soon', { args });

const jobs = await createClient();
const { id, created } = await jobs.add(mail, { to: 'a@example.com' }, { tx: new pg.Client() });
typeOf(id).is<string>();
typeOf(created).is<boolean>();
typeOf((await jobs.wait(id)).state).is<JobState>();
typeOf({} as ArgsOf<typeof mail>).is<{ to: string; copies?: number | undefined }>();
await jobs.add(digest);
await jobs.add(untyped, { anything: 1 });
await jobs.add('by-name', { anything: 1 });
await jobs.add(soon, { to: 'a@example.com' }, { tx: await new pg.Pool().connect() });

// @ts-expect-error -- a wrong type
await jobs.add(mail, { to: 42 });
// @ts-expect-error -- a wrong type
await jobs.add(soon, { to: 42 });
// @ts-expect-error -- no arguments
await jobs.add(mail);
// @ts-expect-error -- an unknown argument
await jobs.add(mail, { to: 'a@example.com', cc: 'b@example.com' });
// @ts-expect-error -- an unknown option
await jobs.add(mail, { to: 'a@example.com' }, { prio: 1 });
// @ts-expect-error -- a missing argument
await jobs.addMany(mail, [{ copies: 2 }]);
// @ts-expect-error -- a wrong type
await jobs.scheduleAfter(mail, { to: 42 }, new Date());
// @ts-expect-error -- an unknown state
await jobs.list({ state: 'done' });

declare module 'nightshift' {
  interface Services {
    mailer: { send(to: string): Promise<number> };
  }
}

function sendMail(context: JobContext<typeof mail>) {
  typeOf(context.args).is<{ to: string; copies: number }>();
}

export default defineApp({
  id: 'sample',
  register(app) {
    app.service('mailer', () => ({ send: async (to) => to.length }));
    // @ts-expect-error -- not what was declared
    app.service('mailer', () => ({}));

    app.job(mail, sendMail);
    // @ts-expect-error -- the handler of another job
    app.job(digest, sendMail);
    app.job(mail, async ({ args, server, transaction }) => {
      typeOf(args).is<{ to: string; copies: number }>();
      typeOf(await server.service('mailer').send(args.to)).is<number>();
      typeOf(server.service('undeclared')).is<unknown>();
      typeOf(await transaction(async () => 'done' as string)).is<string>();
      // @ts-expect-error -- a wrong type
      await server.jobs.add(mail, { to: args.copies });
      // @ts-expect-error -- internal
      await server.close();
    });
  },
});

declare module 'nightshift' {
  interface Server {
    readonly templates: Map<string, string>;
  }
  interface AppRegistry {
    template(name: string, text: string): void;
  }
}

const pageSize: Setting<number> = {
  key: 'page_size',
  description: 'rows',
  default: '20',
  parse: Number,
  format: String,
};

export const extending = defineApp({
  id: 'templates',
  register(app) {
    const templates = new Map<string, string>();
    app.component('templates', () => templates);
    // @ts-expect-error -- not what was declared
    app.component('templates', () => 1);
    app.extend('template', (caller) => (name, text) => {
      typeOf(name).is<string>();
      templates.set(`${caller.id}/${name}`, text);
    });
    // @ts-expect-error -- not declared
    app.extend('layout', () => () => {});
    app.template('hello', 'Hello');
    app.setting(pageSize);
    app.web({
      routes(web, server) {
        web.get('/templates', { config: { access: 'user' } }, async () => {
          typeOf(await server.setting(pageSize)).is<number>();
          typeOf((await server.files.get('/ada/files')).size).is<number>();
          return [...server.templates.keys()];
        });
        // @ts-expect-error -- no such level
        web.get('/secret', { config: { access: 'nobody' } }, () => '');
      },
    });
  },
  commands({ command, action }) {
    command('templates:show <name>', 'print a template').action(
      action<object, [string]>(async ({ server, out }, name) => {
        out.result(server.templates.get(name), () => name);
      }),
    );
  },
});
