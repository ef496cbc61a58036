// Ends a test run with the names of the skipped tests and one line of totals.
export default class SummaryReporter {
  onRunComplete(_contexts, run) {
    const skipped = run.testResults
      .flatMap((file) => file.testResults)
      .filter((test) => ['pending', 'todo'].includes(test.status));
    const names = new Set(skipped.map((test) => test.ancestorTitles.join(' > ') || test.title));
    const failed = run.numFailedTests + run.numRuntimeErrorTestSuites;
    // Jest prints its own summary after the reporters have run.
    process.once('exit', () => {
      for (const name of names) console.log(`skipped: ${name}`);
      console.log(`${run.numPassedTests} passed, ${failed} failed, ${skipped.length} skipped`);
    });
  }
}
