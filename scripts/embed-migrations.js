// Writes prisma/migrations, and BullMQ's own, into modules, so that the library has them wherever it is bundled to.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { root } from './checkout.js';

const FOLDER = join(root, 'prisma/migrations');
const BULLMQ = join(root, 'node_modules/bullmq/dist/cjs/postgres');

/** Call it after `prisma generate`, which empties the modules' folder. */
export function embedMigrations() {
  const migrations = readdirSync(FOLDER, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => entry.name)
    .sort()
    .map((name) => {
      // Git on Windows can change the line endings, which must not look like an edit.
      const script = readFileSync(join(FOLDER, name, 'migration.sql'), 'utf8')
        .replace(/^\ufeff/, '')
        .replace(/\r\n?/g, '\n');
      return { name, script, checksum: createHash('sha256').update(script).digest('hex') };
    });
  write(
    'migrations',
    `// Generated from prisma/migrations by the build.
export const MIGRATIONS: readonly { name: string; script: string; checksum: string }[] = ${JSON.stringify(migrations, null, 2)};
`,
  );
  embedDeliveryMigrations();
}

/** The client applies and prints these without loading BullMQ, which does not export them either. */
function embedDeliveryMigrations() {
  const require = createRequire(import.meta.url);
  const { MIGRATION_ADVISORY_LOCK_KEY } = require(join(BULLMQ, 'migrator.js'));
  const migrations = require(join(BULLMQ, 'migrations/index.js')).MIGRATIONS.map(
    ({ version, name, minClientVersion, load }) => ({
      version,
      name,
      minClientVersion,
      script: load(),
    }),
  );
  const licence = readFileSync(join(root, 'node_modules/bullmq/LICENSE'), 'utf8').trim();
  write(
    'delivery-migrations',
    `// Generated from BullMQ by the build.
export const DELIVERY_LICENCE: string = ${JSON.stringify(licence)};
export const DELIVERY_LOCK: number = ${MIGRATION_ADVISORY_LOCK_KEY};
export const DELIVERY_MIGRATIONS: readonly { version: number; name: string; minClientVersion: number; script: string }[] = ${JSON.stringify(migrations, null, 2)};
`,
  );
}

function write(name, text) {
  const path = join(root, `src/db/generated/${name}.ts`);
  if (!existsSync(path) || readFileSync(path, 'utf8') !== text) writeFileSync(path, text);
}
