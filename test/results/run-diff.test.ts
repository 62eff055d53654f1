import { expect } from 'chai';
import { diffRuns } from '#src/results/run-diff.js';

const point = (name, passed, points) => ({
  name,
  check: 'verify',
  expectation: '',
  elapsedMs: 0,
  passed,
  points,
});
const runOf = (...points) => ({
  scripts: [{ name: 'S', cases: [{ name: 'c', verdict: 'failed', points }] }],
});

describe('two runs in which a group fails', () => {
  it('differ in the members that changed', () => {
    const [before, after] = [true, false].map((isFirst) =>
      runOf(point('group', false, [point('a', !isFirst), point('b', isFirst)])),
    );
    const { newlyFailing, newlyPassing } = diffRuns(before, after, { ms: 25, percent: 20 });
    expect([newlyFailing, newlyPassing].map((changes) => changes.map(({ name }) => name))).to.deep.equal([
      ['b'],
      ['a'],
    ]);
  });
});
