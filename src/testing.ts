// The entry point `nightshift/testing`: handlers and schedules on a fake clock, with no servers.
import './files/declarations.js';
import { testbedApps } from './testbed-apps.js';
import { openTestbed, type Testbed, type TestbedOptions } from './testing/testbed.js';

export type { RequestOptions, TestResponse } from './testing/test-request.js';
export type { TestRun } from './testing/test-run.js';
export type { RunOptions, Testbed, TestbedOptions } from './testing/testbed.js';

/** Apps can extend the file service here as they do in production, but none of its jobs run. */
export function createTestbed(options: TestbedOptions): Promise<Testbed> {
  return openTestbed(options, testbedApps);
}
