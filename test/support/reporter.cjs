const { appendFileSync } = require('node:fs');
const { reporters } = require('mocha');

/** Mocha's spec reporter. It also leaves its counts and failures in a file, from which test/run.mjs sums up. */
module.exports = class extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    const file = process.env.OTE_TEST_OUTCOMES;
    // A test that starts Mocha itself must not add to the file.
    delete process.env.OTE_TEST_OUTCOMES;
    const failures = [];
    runner.on('fail', (test, error) => failures.push(`${test.fullTitle()}\n${error.stack ?? error.message}`));
    runner.once('end', () => {
      const { passes, pending } = runner.stats;
      if (file) appendFileSync(file, `${JSON.stringify({ passes, pending, failures })}\n`);
    });
  }
};
