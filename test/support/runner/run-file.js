// Runs those tests of one file that belong to the tier in TEST_TIER, or all of them if it is not set.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import circus from 'jest-circus/runner';
import { tierOf } from '../tiers.js';
import { withSharedModules } from './shared-modules.js';

const runCircus = circus.default ?? circus;

/** A file with such a comment gets Jest's own sandbox, where every module is loaded afresh. */
const ASKS_FOR_SANDBOX = /^\/\/ @sandbox\b/m;

export default async function runFile(globalConfig, config, sandbox, sandboxRuntime, file, report) {
  const tier = process.env.TEST_TIER;
  const path = relative(config.rootDir, file).replaceAll('\\', '/');
  const isLeftOut = (fullName) => Boolean(tier) && tierOf(path, fullName) !== tier;

  function run(environment, runtime) {
    environment.handleTestEvent = (event, state) => {
      if (event.name !== 'run_start') return;
      for (const { test, fullName } of testsIn(state.rootDescribeBlock))
        if (isLeftOut(fullName)) test.mode = 'skip';
    };
    return runCircus(globalConfig, config, environment, runtime, file, report);
  }
  // Jest measures coverage only in its sandbox.
  const result =
    globalConfig.collectCoverage || ASKS_FOR_SANDBOX.test(readFileSync(file, 'utf8'))
      ? await run(sandbox, sandboxRuntime)
      : await withSharedModules(config, sandbox, run);

  // A test of the other tier has not been skipped, since that tier runs it.
  for (const test of result.testResults.filter(({ fullName }) => isLeftOut(fullName))) {
    test.status = 'disabled';
    result.numPendingTests -= 1;
  }
  return result;
}

function testsIn(block, titles = []) {
  return block.children.flatMap((child) =>
    child.type === 'test'
      ? [{ test: child, fullName: [...titles, child.name].join(' ') }]
      : testsIn(child, [...titles, child.name]),
  );
}
