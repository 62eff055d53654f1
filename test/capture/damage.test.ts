import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import fc from 'fast-check';
import { CaptureError } from 'ote-runtime';
import { CaptureReader } from '#src/capture/read/capture-reader.js';
import { Survey } from '#src/capture/survey.js';
import { surveyFully, TimeOrder } from '#src/capture/time-order.js';
import { ValueDecoder } from '#src/capture/values.js';
import { layoutsOf } from '#src/message/logical.js';
import { summaryLines } from '#src/report/capture-summary.js';
import sim from '../../harness/sim.rig.js';
import { read, saved } from '../support/captures.js';
import { launch, OTE, ROOT, scratchFolder } from '../support/project.js';

const RUNS = { seed: 1553, numRuns: 300 };

/** All that the commands do with a capture before a script or a socket is involved. */
function digest(path) {
  const survey = surveyFully(new Survey(path, { keepsCues: true }), () => undefined);
  const reader = new CaptureReader(
    path,
    new ValueDecoder(sim.messages.flatMap(layoutsOf), undefined, (_, values) => values()),
  );
  reader.read();
  summaryLines(survey, reader);
  let records = 0;
  const count = () => () => records++;
  new TimeOrder(survey, { datagram: count, transfer: count }).run(() => true);
  expect(records).to.equal(survey.traffic.count);
}

for (const name of ['run.pcapng', 'run.c10', 'run.pcapng.gz']) {
  describe(`a recording named ${name}`, () => {
    let file, intact;
    before(async () => {
      const folder = scratchFolder();
      const path = join(folder, name);
      const flags = [
        '--rig',
        'harness/sim.rig.ts',
        '--store',
        join(folder, 'store.db'),
        '--record',
        path.replace('.gz', ''),
      ];
      await launch(process.execPath, [OTE, 'run', 'scripts/bus-failover.ts', ...flags], { cwd: ROOT }).done;
      file = name.endsWith('.gz') ? gzipSync(readFileSync(path.replace('.gz', ''))) : readFileSync(path);
      intact = read(file);
      expect(Math.min(intact.datagrams.length, intact.transfers.length)).to.be.above(20);
    });

    it('gives a beginning of its records wherever it is cut off, and never passes for whole', () => {
      fc.assert(
        fc.property(fc.integer({ min: name.endsWith('.gz') ? 600 : 24, max: file.length - 1 }), (length) => {
          const cut = read(file.subarray(0, length));
          for (const kind of ['datagrams', 'transfers', 'marks'])
            expect(cut[kind]).to.deep.equal(intact[kind].slice(0, cut[kind].length));
          expect(cut.warnings.length > 0 || cut.marks.at(-1)?.kind !== 'end').to.equal(true);
        }),
        RUNS,
      );
    });

    it('is read or refused whatever is written over it, with no crash, hang or large allocation', () => {
      const noise = fc.oneof(
        fc.uint8Array({ minLength: 1, maxLength: 40 }),
        fc.constantFrom([255, 255, 255, 127], [0, 0, 0, 0], [252, 255, 255, 0]),
      );
      const place = fc.oneof(fc.nat(file.length - 1), fc.nat(700));
      fc.assert(
        fc.property(fc.array(fc.tuple(place, noise), { minLength: 1, maxLength: 30 }), (patches) => {
          const damaged = Buffer.from(file);
          for (const [at, patch] of patches) Buffer.from(patch).copy(damaged, at);
          const before = process.memoryUsage().arrayBuffers;
          try {
            digest(saved(damaged));
          } catch (error) {
            if (!(error instanceof CaptureError)) throw error;
          }
          expect(process.memoryUsage().arrayBuffers - before).to.be.below(64 * 2 ** 20);
        }),
        RUNS,
      );
    });
  });
}
