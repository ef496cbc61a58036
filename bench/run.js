// `npm run bench`: the benchmarks that have a peer, one after another. `npm run bench NAME -- FLAGS` runs one.
import { spawnSync } from 'node:child_process';
import { pathOf } from '../test/harness/programs.js';

const NAMES = [
  'throughput',
  'ledger',
  'layouts',
  'cost',
  'connections',
  'start-up',
  'soak',
  'scans',
  'large-scans',
  'photos',
  'search',
  'expiry',
  'transfer',
];
const given = process.argv.slice(2);
// Flags with no name are the first one's.
const [names, flags] = NAMES.includes(given[0])
  ? [[given[0]], given.slice(1)]
  : [given.length > 0 ? [NAMES[0]] : NAMES, given];

for (const name of names) {
  const { status } = spawnSync(process.execPath, [pathOf(`bench/${name}.js`), ...flags], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}
