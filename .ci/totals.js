// Adds up Jest's results of both tiers, and fails unless every test passed in exactly one of them.
//   node .ci/totals.js TEST_FOLDER FAST.json SLOW.json
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';

const [folder, ...reports] = process.argv.slice(2);
const tiers = reports.map((path) => JSON.parse(readFileSync(path, 'utf8')).testResults);
const files = readdirSync(folder, { recursive: true })
  .filter((path) => /\.test\.\w+$/.test(path))
  .map((path) => resolve(folder, path));

const totals = { passed: 0, failed: 0, skipped: 0 };
function complain(kind, problem) {
  totals[kind] += 1;
  console.log(`error: ${problem}`);
}

for (const file of files) {
  const suites = tiers.flatMap((tier) => tier.filter(({ name }) => name === file));
  if (suites.length === 0) complain('skipped', `no tier loaded ${file}`);
  for (const { status, assertionResults } of suites)
    if (status === 'failed' && !assertionResults.some((test) => test.status === 'failed'))
      complain('failed', `${file} failed outside its tests`);

  // A tier lists all the tests of a file in the same order, with those of the other as disabled.
  const count = Math.max(0, ...suites.map((suite) => suite.assertionResults.length));
  for (let index = 0; index < count; index++) {
    const listed = suites.flatMap((suite) => suite.assertionResults[index] ?? []);
    const runs = listed.filter(({ status }) => status !== 'disabled');
    const name = `"${listed[0].fullName}" in ${file}`;
    if (runs.length === 0) complain('skipped', `neither tier ran ${name}`);
    else if (runs.length > 1) complain('failed', `both tiers ran ${name}`);
    else if (runs[0].status === 'failed') complain('failed', `${name} failed`);
    else if (runs[0].status !== 'passed') complain('skipped', `${name} was skipped`);
    else totals.passed += 1;
  }
}

console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.passed > 0 && totals.failed + totals.skipped === 0 ? 0 : 1;
