// Building the release says what to do where git does not have it.
import { buildRelease } from './build.js';

test('a history that lacks the commit gives the cause and the remedy', async () => {
  await expect(buildRelease('1'.repeat(40))).rejects.toThrow(
    /^cannot read the released commit 1{40} .*git fetch --unshallow/,
  );
});
