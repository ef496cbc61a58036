// The import rules: a folder of src/ imports only the folders listed before it, with no cycles.
const engine = ['core', 'db', 'definitions', 'ledger', 'queue', 'scheduler', 'worker', 'client'];
const platform = ['accounts', 'checks', 'server', 'http', 'testing', 'cli'];
const apps = ['storage', 'files', 'jobs'];
const layers = [...engine, ...platform, ...apps];

const FILE_SERVICE = '^src/(storage|files|jobs/files)/';

/** What `nightshift/client` exports of the file service, to read the answers of WebDAV. */
const DAV_READER = '^src/files/(dav/(from-dav|names)|file-info-shape)\\.ts$';

const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    ...layers
      .slice(0, -1)
      .map((layer, index) =>
        forbid(
          `${layer}-imports-only-earlier-layers`,
          { path: `^src/${layer}/` },
          { path: `^src/(${layers.slice(index + 1).join('|')})/` },
        ),
      ),
    forbid(
      'every-folder-is-a-layer',
      { path: '^src/' },
      { path: `^src/(?!(${layers.join('|')})/)[^/]+/` },
    ),
    forbid(
      'other-apps-do-without-the-file-service',
      { path: '^src/jobs/', pathNot: FILE_SERVICE },
      { path: FILE_SERVICE },
    ),
    forbid(
      'the-file-service-reads-jobs-through-the-client',
      { path: FILE_SERVICE },
      { path: '^src/(ledger|queue|scheduler|worker)/' },
    ),
    forbid('no-cycles', {}, { circular: true }),
    forbid('no-unresolved-imports', {}, { couldNotResolve: true }),
    forbid('entry-points-are-for-users', { path: '^src/.+/' }, { path: '^src/[^/]+$' }),
    forbid(
      'no-dev-dependencies',
      { path: '^src/' },
      { dependencyTypes: ['npm-dev'], pathNot: '@types/|@babel/types/' },
    ),
    forbid('the-server-does-not-import-the-dashboard', { path: '^src/' }, { path: '^dashboard/' }),
    forbid(
      'the-dashboard-imports-only-types-of-the-server',
      { path: '^dashboard/' },
      { path: '^src/', pathNot: '^src/core/l10n', dependencyTypesNot: ['type-only'] },
    ),
    forbid(
      'only-queue-imports-bullmq',
      { pathNot: '^src/queue/' },
      { path: 'node_modules/(bullmq|ioredis)/' },
    ),
    forbid(
      'storage-has-no-database',
      { path: '^src/storage/' },
      { path: `^src/(?!(storage|core|definitions)/)` },
    ),
    forbid(
      'definitions-are-pure',
      { path: '^src/definitions/' },
      { path: '^src/db/', dependencyTypesNot: ['type-only'] },
    ),
    forbid(
      'the-client-stays-light',
      { path: '^src/client\\.ts$' },
      { path: '^src/(queue|http|storage|files|jobs)/', pathNot: DAV_READER, reachable: true },
    ),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '^src/db/generated/' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['import', 'require', 'node', 'default'],
    },
  },
};
