// Writes prisma/migrations into a module, so that the library has them wherever it is bundled to.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './checkout.js';

const FOLDER = join(root, 'prisma/migrations');
const MODULE = join(root, 'src/db/generated/migrations.ts');

/** Call it after `prisma generate`, which empties the module's folder. */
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
  const text = `// Generated from prisma/migrations by the build.
export const MIGRATIONS: readonly { name: string; script: string; checksum: string }[] = ${JSON.stringify(migrations, null, 2)};
`;
  if (!existsSync(MODULE) || readFileSync(MODULE, 'utf8') !== text) writeFileSync(MODULE, text);
}
