/** Whole commands, start-up included, on pcap files of one and ten million datagrams. */
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { frame, pcap } from '../support/captures.js';
import { project } from '../support/project.js';
import { measure, measureOte } from './commands.js';
import { printTable, target } from './report.js';

const MILLION = 1e6;
const FIELDS = ['frame.time_epoch', 'ip.src', 'udp.srcport', 'ip.dst', 'udp.dstport', 'udp.payload'];

/** 1,000 datagrams of 32 bytes a second. */
function writeCapture(path, records) {
  const second = pcap(
    Array.from({ length: 1000 }, (_, ms) => [
      0,
      ms * 1000,
      frame(`0001${ms.toString(16).padStart(60, '0')}`, 47002),
    ]),
  );
  writeFileSync(path, second.subarray(0, 24));
  for (let seconds = 0; seconds < records / 1000; seconds++) {
    for (let at = 24; at < second.length; at += (second.length - 24) / 1000)
      second.writeUInt32LE(1_700_000_000 + seconds, at);
    appendFileSync(path, second.subarray(24));
  }
}

function measureBoth(records) {
  const { folder } = project({
    '.ote/cache/x': '',
    'rig.ts': "export default { name: 'lab', ethernet: { in: { listen: '127.0.0.1:47002' } } };",
    script: `import { defineMessage, ethernet, uint } from 'ote-runtime';
      const M = defineMessage({ name: 'M', transport: ethernet({ channel: 'in' }), size: 32, rate: 1000, elements: { N: uint({ byte: 0, bits: 16 }) } });
      script('S', () => testCase('c', (t) => t.getMessageReader(M).N.checkMaintain(1, ${records - 1})));`,
  });
  writeCapture(join(folder, 'a.pcap'), records);
  const ote = (...args) => measureOte(folder, records > MILLION ? 1 : 5, ...args);
  // The first run also loads the compiler.
  measureOte(folder, 1, 'run', '--rig', 'rig.ts', '--replay', 'a.pcap');
  return {
    folder,
    decode: ote('decode', 'a.pcap', '--json'),
    replay: ote('run', '--rig', 'rig.ts', '--replay', 'a.pcap'),
  };
}

export function run() {
  const [small, large] = [measureBoth(MILLION), measureBoth(10 * MILLION)];
  const baselines = {
    decode: ['tshark', '-n', '-r', 'a.pcap', '-T', 'fields', ...FIELDS.flatMap((field) => ['-e', field])],
    replay: ['tcpdump', '-nn', '-r', 'a.pcap'],
  };
  const rows = Object.entries(baselines).map(([job, baseline]) => {
    const [one, ten, other] = [small[job], large[job], measure(small.folder, 1, ...baseline)];
    const isFast = job === 'decode' ? other.seconds >= 5 * one.seconds : MILLION / one.seconds >= 500_000;
    return {
      job,
      'records/s': Math.round(MILLION / one.seconds / 1000) * 1000,
      speed: `${(other.seconds / one.seconds).toFixed(1)}× ${baseline[0]}`,
      'records/s, 10 M': Math.round((10 * MILLION) / ten.seconds / 1000) * 1000,
      'time, 10 M': `${(ten.seconds / one.seconds).toFixed(1)}×`,
      'peak memory': `${Math.round(one.peakMiB)} MiB`,
      'memory, 10 M': `${(ten.peakMiB / one.peakMiB).toFixed(2)}×`,
      target: target(isFast && ten.seconds <= 11 * one.seconds && ten.peakMiB <= 1.2 * one.peakMiB),
    };
  });
  printTable(
    'Captures (targets: decode at 5× tshark, replay at 500,000 records/s, linear time, memory within 1.2×)',
    rows,
  );
}
