// Says which of the two tiers a test belongs to. A test is fast unless something here makes it slow.

/** In the title of a test, or of a `describe` around it, this puts the test in the slow tier. */
export const SLOW = '[slow]';

/** Every test in these files is slow, so the fast tier does not even load them. */
export const SLOW_FILES = [
  'test/(dashboard|examples|package|released)/',
  'test/chaos/chaos\\.test',
  // Most faults are noticed only when a real timeout has passed. A death is noticed at once.
  'test/faults/(?!deaths\\.test)',
  // Each of these tests makes a PostgreSQL server of its own.
  'test/db/(embedded/|backup\\.test)',
  // Several worker processes share a scan that has to last for seconds.
  'test/.*/scan/sharing\\.test',
];

/** The tier of the test with this full name, in the file at this path from the checkout's root. */
export function tierOf(path, fullName) {
  const isSlowFile = SLOW_FILES.some((pattern) => RegExp(`^${pattern}`).test(path));
  return isSlowFile || fullName.includes(SLOW) ? 'slow' : 'fast';
}
