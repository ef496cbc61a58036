// Runs those tests of one file that belong to the tier in TEST_TIER, or all of them if it is not set.
import { relative } from 'node:path';
import circus from 'jest-circus/runner';
import { tierOf } from './tiers.js';

const runFile = circus.default ?? circus;

export default async function runTier(globalConfig, config, environment, runtime, file, ...rest) {
  const tier = process.env.TEST_TIER;
  const path = relative(config.rootDir, file).replaceAll('\\', '/');
  const isLeftOut = (fullName) => Boolean(tier) && tierOf(path, fullName) !== tier;

  environment.handleTestEvent = (event, state) => {
    if (event.name !== 'run_start') return;
    for (const { test, fullName } of testsIn(state.rootDescribeBlock))
      if (isLeftOut(fullName)) test.mode = 'skip';
  };
  const result = await runFile(globalConfig, config, environment, runtime, file, ...rest);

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
