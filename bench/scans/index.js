// A new database with one mount, and the command that scans it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createClient } from '../../dist/client.js';
import { finish, pathOf, startNightshift } from '../../test/harness/programs.js';
import { query } from '../../test/harness/servers.js';

const MOUNT_POINT = '/bench/files/m';

export async function createIndex(postgres, backend, options) {
  const databaseUrl = await postgres.freshDatabase();
  const env = { DATABASE_URL: databaseUrl, NIGHTSHIFT_HOME: postgres.home };
  const command = (...args) => finish(startNightshift(args, env));
  const file = join(postgres.home, 'mounts.json');
  writeFileSync(
    file,
    JSON.stringify({ user: { bench: { [MOUNT_POINT]: { class: backend, options } } } }),
  );
  await command('users:add', 'bench');
  await command('mounts:import', file);

  return {
    /** `seconds` is of the whole command, and `jobSeconds` of the scan alone, as a worker would take. */
    async scan() {
      const measuring = {
        ...env,
        NODE_OPTIONS: `--import ${pathOf('bench/scans/peak-memory.js')}`,
      };
      const start = performance.now();
      const output = await finish(
        startNightshift(['files:scan', '--path', MOUNT_POINT, '--json'], measuring),
      );
      const seconds = (performance.now() - start) / 1000;
      const jobs = await createClient({ databaseUrl });
      const [job] = await jobs.list({ type: 'files:scan', order: 'newest', limit: 1 });
      await jobs.close();
      return {
        seconds,
        jobSeconds: (job.finishedAt - job.startedAt) / 1000,
        report: job.result,
        megabytes: Number(/peak bytes (\d+)/.exec(output)[1]) / 1e6,
      };
    },
    /** Lets the server digest a first scan, as it would have by the time of the next. */
    async settle() {
      await query(databaseUrl, 'VACUUM ANALYZE nightshift.files');
      await query(databaseUrl, 'CHECKPOINT');
    },
    /** A line for each row: its path, and a file's size. */
    async lines() {
      const rows = await query(
        databaseUrl,
        `SELECT path || ' ' || CASE type WHEN 'file' THEN size::text ELSE 'folder' END AS line FROM nightshift.files
         WHERE path <> '' AND missing_since IS NULL`,
      );
      return rows.map(({ line }) => line).sort();
    },
  };
}

export function demandNoChange({ report: { added, updated, removed } }) {
  if (added + updated + removed > 0) throw new Error('a rescan found a change');
}
