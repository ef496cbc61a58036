// Generates the Prisma client, compiles src/ into build/, and bundles that and the dashboard into dist/.
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle } from './bundle.js';
import { changedAt, DASHBOARD_SOURCES, root, run } from './checkout.js';
import { embedMigrations } from './embed-migrations.js';
import { writePortable } from './portable.js';

for (const [schema, client] of [
  ['prisma', 'src/db/generated'],
  ['examples/library/schema.prisma', 'examples/library/generated'],
]) {
  // An image or a package is built without the examples.
  if (!existsSync(join(root, schema)) || changedAt(schema) <= changedAt(client)) continue;
  // Generating needs no schema engine, but Prisma downloads one unless this names an existing file.
  const env = {
    ...process.env,
    PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    CHECKPOINT_DISABLE: '1',
  };
  const args = ['generate', '--no-hints', '--schema', schema];
  run(process.execPath, ['node_modules/prisma/build/index.js', ...args], {
    env,
    stdio: ['ignore', 'ignore', 2],
  });
}
embedMigrations();

// Prisma's client sets a global `__dirname`, which only its former native engine read.
const prismaClient = join(root, 'src/db/generated/client.ts');
const generated = readFileSync(prismaClient, 'utf8');
const withoutGlobal = generated.replace(/^globalThis\['__dirname'\] = .*\n/m, '');
if (withoutGlobal !== generated) writeFileSync(prismaClient, withoutGlobal);

// The compiler trusts its record of the last build, even when the output has been deleted.
if (!['build', 'dist'].every((folder) => existsSync(join(root, folder))))
  rmSync(join(root, '.cache/tsbuildinfo'), { force: true });
run(process.execPath, ['node_modules/typescript/bin/tsc']);
await bundle();
await writePortable(root);
chmodSync(join(root, 'dist/cli/main.js'), 0o755);

if (Math.max(...DASHBOARD_SOURCES.map(changedAt)) > changedAt('dist/dashboard/index.html')) {
  // With any other NODE_ENV, such as a test runner's, the bundle would hold React's slow build.
  run(process.execPath, ['node_modules/vite/bin/vite.js', 'build', 'dashboard'], {
    env: { ...process.env, NODE_ENV: 'production' },
  });
}
writeFileSync(join(root, '.cache/built'), '');
