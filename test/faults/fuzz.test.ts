import { expect } from 'chai';
import { launch, ROOT } from '../support/project.js';

const { OTE_FUZZ_SECONDS: SECONDS = '4', OTE_FUZZ_SEED: SEED = '1553' } = process.env;

describe('the parsers', () => {
  it(`read or refuse all that a fuzzer gives them in ${SECONDS} s, within a heap of 256 MiB`, async () => {
    const args = [
      '--max-old-space-size=256',
      '--import',
      './dist/register.js',
      'test/faults/fuzzer.ts',
      SECONDS,
      SEED,
    ];
    const { status, stdout, stderr } = await launch(process.execPath, args, { cwd: ROOT }).done;
    expect(status, stderr).to.equal(0);
    const { tally, peakMiB } = JSON.parse(stdout);
    expect(Object.keys(tally).filter((name) => tally[name].read === 0)).to.deep.equal([]);
    expect(peakMiB).to.be.below(768);
  }).timeout(180_000 + SECONDS * 1000);
});
