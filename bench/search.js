// `npm run bench search`: searches by indexed metadata among a million files, beside a plain read of the values.
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { createClient } from '../dist/client.js';
import { finish, pathOf, startNightshift } from '../test/harness/programs.js';
import { query, startPostgres } from '../test/harness/servers.js';
import { describeMachine, median, printTable, seconds, spread } from './figures.js';

const { values } = parseArgs({ options: { files: { type: 'string', default: '1000000' } } });
const count = Number(values.files);

// Ten years of a hundred albums each. Times have nothing to do with ids, and one camera is rare.
const FILL = `
  INSERT INTO nightshift.files (storage_id, parent_id, name, path, type, mime, size, version)
  SELECT storage_id, id, n, n, 'directory', 'httpd/unix-directory', 0, ''
  FROM nightshift.files, generate_series(0, 9) n;
  INSERT INTO nightshift.files (storage_id, parent_id, name, path, type, mime, size, version)
  SELECT storage_id, id, n, path || '/' || n, type, mime, 0, ''
  FROM nightshift.files, generate_series(0, 99) n WHERE path <> '';
  INSERT INTO nightshift.files (storage_id, parent_id, name, path, type, mime, size, version)
  SELECT storage_id, id, n || '.jpg', path || '/' || n || '.jpg', 'file', 'image/jpeg', 1, ''
  FROM nightshift.files, generate_series(1, ${count / 1000}) n WHERE path LIKE '%/%' ORDER BY id, n;
  SET session_replication_role = replica;
  INSERT INTO nightshift.metadata_values (file_id, key, type, value, provider)
  SELECT id, key, kind, value, 'files/photos' FROM nightshift.files, LATERAL (VALUES
    ('photos-camera', 'string', to_jsonb(CASE id % 10007 WHEN 0 THEN 'Rare' ELSE 'Model ' || id % 7 END)),
    ('photos-original_date_time', 'int', to_jsonb(1e9 + id * 2654435761 % 300000007))
  ) AS given (key, kind, value) WHERE type = 'file';
  INSERT INTO nightshift.metadata_index (file_id, key, item, storage_id, number, text)
  SELECT file_id, key, 1, (SELECT id FROM nightshift.storages),
    CASE type WHEN 'int' THEN value::float8 END, CASE type WHEN 'string' THEN value #>> '{}' END
  FROM nightshift.metadata_values`;
const PLAIN = `SELECT count(*) FROM nightshift.metadata_values WHERE value = '"Rare"'`;

const postgres = await startPostgres();
const plain = [];
let results;
try {
  const url = await postgres.freshDatabase();
  const env = {
    DATABASE_URL: url,
    NIGHTSHIFT_HOME: postgres.home,
    NIGHTSHIFT_DATA: join(postgres.home, 'data'),
    NIGHTSHIFT_APPS: pathOf('bench/search/app.js'),
  };
  const command = (...args) => finish(startNightshift(args, env));
  await command('users:add', 'bench');
  await command('files:scan', 'bench');
  await query(url, FILL);
  await query(url, 'VACUUM ANALYZE');
  await query(url, 'CHECKPOINT');
  for (let run = 0; run < 7; run++) plain.push(1000 * (await seconds(() => query(url, PLAIN))));
  await command('jobs:add', 'bench:search');
  await command('worker', '--until-idle', '--queues', 'default');
  const jobs = await createClient({ databaseUrl: url });
  const [job] = await jobs.list({ type: 'bench:search' });
  await jobs.close();
  results = job.result;
  if (!results) throw new Error(`the searches failed: ${JSON.stringify(job.error)}`);
} finally {
  await postgres.stop();
}
console.log(`${count.toLocaleString('en-US')} files. Medians of seven searches, with the range.`);
console.log(describeMachine(postgres));
printTable(
  ['search', 'files on the page', 'ms', '× plain'],
  [
    ['a plain read of all values', '', spread(plain), '1.00'],
    ...results.map(({ name, found, times }) => [
      name,
      found,
      spread(times),
      (median(times) / median(plain)).toFixed(2),
    ]),
  ],
);
