// The tutorial's tests. Run them with: node --test examples/tutorial/jobs.test.js
import assert from 'node:assert/strict';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { createTestbed } from 'nightshift/testing';
import count, { countWords } from './count.js';
import sweep from './sweep.js';

// Work in an empty folder, so that the tests never see the real inbox.
const folder = await mkdtemp(join(tmpdir(), 'words-'));
process.chdir(folder);
after(() => rm(folder, { recursive: true }));

test('a file that arrives late is counted by the retry', async () => {
  const testbed = await createTestbed({ apps: [count] });
  await testbed.jobs.add(countWords, { path: 'late.txt' });

  const [first] = await testbed.advance();
  assert.equal(first.outcome, 'failed');

  await writeFile('late.txt', 'better late than never');
  const [second] = await testbed.advance('1m');
  assert.deepEqual(second.result, { words: 4 });
});

test('the inbox is swept every ten minutes', async () => {
  await mkdir('inbox');
  await writeFile('inbox/note.txt', 'two words');
  const testbed = await createTestbed({ apps: [count, sweep] });

  // The sweep runs at once, and again after 10 and 20 minutes.
  const runs = await testbed.advance('25m');
  const counts = runs.filter((run) => run.type === 'words:count');
  assert.equal(counts.length, 3);
  assert.deepEqual(counts[0].result, { words: 2 });
});
