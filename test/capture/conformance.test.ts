import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { describeWith } from '../support/needs.js';
import { launch, OTE } from '../support/project.js';

describeWith('OTE_CONFORMANCE_DIR', 'ote decode on public captures', () => {
  for (const format of ['pcap', 'ch10']) {
    const folder = join(process.env.OTE_CONFORMANCE_DIR, format);
    const names = readdirSync(folder);
    for (const expected of names.filter((name) => name.endsWith('.expected.jsonl'))) {
      it(`gives exactly ${format}/${expected}`, async () => {
        const capture = names.find(
          (name) => name.startsWith(`${expected.split('.')[0]}.`) && !name.endsWith('.jsonl'),
        );
        const only = format === 'ch10' && !expected.includes('.udp.') ? '1553' : 'udp';
        const { status, stdout } = await launch(process.execPath, [
          OTE,
          'decode',
          join(folder, capture),
          '--json',
          '--only',
          only,
        ]).done;
        expect([status, stdout]).to.deep.equal([0, readFileSync(join(folder, expected), 'utf8')]);
      });
    }
  }
});
