// An app that other apps build on: it writes a status report, to which any app can add a section.
//   nightshift config:set report_owner admin --app examples/reports.ts
//   nightshift reports:print --app examples/reports.ts
//   nightshift start --app examples/reports.ts       (an administrator can then open /report.txt)
import {
  ConflictError,
  defineApp,
  InvalidInputError,
  QueuedJob,
  type AppRegistry,
  type CommandLine,
  type Server,
  type Setting,
} from 'nightshift';

type Section = (server: Server) => Promise<string>;

declare module 'nightshift' {
  interface Server {
    readonly reports: Reports;
  }
  interface AppRegistry {
    reportSection(section: Section): void;
  }
}

const reportOwner: Setting<string> = {
  key: 'report_owner',
  description: 'the user who is responsible for the report',
  default: 'admin',
  parse(text) {
    if (text.trim() === '') throw new InvalidInputError('report_owner must be the name of a user');
    return text.trim().toLowerCase();
  },
  format: (uid) => uid,
};

class Reports {
  constructor(
    private readonly server: Server,
    private readonly sections: Map<string, Section>,
  ) {}

  async write(): Promise<string> {
    const lines = [`Report for ${await this.server.setting(reportOwner)}`];
    for (const [appId, section] of this.sections)
      lines.push(`${appId}: ${await section(this.server)}`);
    return lines.join('\n');
  }
}

const AUDITOR = 'auditor';

const writeReport = new QueuedJob('reports:write');

function register(app: AppRegistry): void {
  const sections = new Map<string, Section>();
  app.extend('reportSection', (caller) => (section) => void sections.set(caller.id, section));
  app.component('reports', (server) => new Reports(server, sections));

  app.setting(reportOwner);
  app.job(writeReport, ({ server }) => server.reports.write());

  app.listen('users', 'removing', ({ uid }: { uid: string }) => {
    if (uid === AUDITOR) throw new ConflictError(`${uid} reads the reports, and must stay`);
  });

  app.web({
    routes(web, server) {
      web.get('/report.txt', { config: { access: 'admin' } }, () => server.reports.write());
    },
  });
}

function commands(cli: CommandLine): void {
  cli.heading('Reports:');
  cli.command('reports:print', 'write the report now, and print it').action(
    cli.action(async ({ server, out }) => {
      const { id, result } = await server.runOwn(writeReport, {});
      out.result({ id, report: result }, () => String(result).split('\n'));
    }),
  );
}

const reports = defineApp({ id: 'reports', register, commands });

const cluster = defineApp({
  id: 'cluster',
  register(app) {
    app.reportSection(async (server) => {
      const processes = await server.processes.list();
      const writers = processes.filter(({ jobTypes }) => jobTypes.includes(writeReport.type));
      return `workers that can write reports: ${writers.length}`;
    });
  },
});

export default [reports, cluster];
