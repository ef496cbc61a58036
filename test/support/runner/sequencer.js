// Starts the long suites first, so that no core idles at the end. With no record of an earlier run,
// Jest goes by the size of the file, which says little.
import Sequencer from '@jest/test-sequencer';

/** They mostly wait out real timeouts. Together they would take every worker and leave the cores idle. */
const WAITING = [
  'chaos/chaos',
  'faults/cut-off',
  'faults/frozen',
  'faults/spinning',
  'faults/redis',
  'faults/postgres',
  'faults/blocked',
  '(queue|db/connect)/failover',
];

/** They keep a core busy, and go in between. */
const WORKING = [
  'released/data/database',
  'package/(install|next|bundles|resolution)',
  'released/surface/examples',
  'storage/s3/driver',
  'dashboard/',
  'examples/(examples|library)',
  'storage/\\w+/driver',
  'scheduler/(release|schedules|limits)',
  '(.*/)?cli/(worker|files|mounts|start)',
  '.*(trash/recover|scan/sharing)',
  'worker/isolation',
  'faults/',
  'db/embedded/',
  'package/types',
];
const WORKING_FOR_EACH_WAITING = 3;

const rankIn = (patterns, { path }) =>
  patterns.findIndex((it) => RegExp(`/test/${it}`).test(path.replaceAll('\\', '/')));

/** Removes from `tests` those that match, and gives them in the order of the patterns. */
function take(tests, patterns) {
  const taken = [...tests].filter((test) => rankIn(patterns, test) >= 0);
  for (const test of taken) tests.delete(test);
  return taken.sort((a, b) => rankIn(patterns, a) - rankIn(patterns, b));
}

export default class LongFirst extends (Sequencer.default ?? Sequencer) {
  async sort(tests) {
    const rest = new Set(await super.sort(tests));
    const [waiting, working] = [take(rest, WAITING), take(rest, WORKING)];
    const first = waiting.shift();
    const mixed = waiting.flatMap((it) => [it, ...working.splice(0, WORKING_FOR_EACH_WAITING)]);
    return [...(first ? [first] : []), ...mixed, ...working, ...rest];
  }
}
