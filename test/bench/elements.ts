/** Element access beside hand-written DataView code that does the same job with no validation and no lock. */
import { GCProfiler, getHeapStatistics } from 'node:v8';
import {
  bool,
  defineMessage,
  enumeration,
  fixed,
  float32,
  float64,
  int,
  local,
  startEnvironment,
  uint,
} from 'ote-runtime';
import { median, printTable, target } from './report.js';

const CALLS = 2_000_000;
const ROUNDS = 21;

const SAMPLE = defineMessage({
  name: 'SAMPLE',
  transport: local(),
  size: 32,
  elements: {
    WORD: uint({ byte: 0, bits: 16 }),
    FIELD: uint({ byte: 2, msb: 3, lsb: 14 }),
    LITTLE: int({ byte: 4, bits: 32, endian: 'little' }),
    SCALED: fixed({ byte: 8, bits: 16, resolution: 0.25, signed: true }),
    SINGLE: float32({ byte: 12 }),
    DOUBLE: float64({ byte: 16 }),
    MODE: enumeration({ byte: 24, msb: 1, lsb: 2, values: { OFF: 0, ON: 1, BLINK: 2, SPARE: 3 } }),
    FLAG: bool({ byte: 24, msb: 7 }),
  },
});

/** For each element: the value to write, what to make of a value read, and the hand-written read and write. */
const CASES = {
  'uint, 16 bits': ['WORD', 'i & 4095', '', 'view.getUint16(0)', 'view.setUint16(0, value)'],
  'uint, 12 bits unaligned': [
    ...['FIELD', 'i & 4095', ''],
    'view.getUint16(2) >>> 1 & 4095',
    'view.setUint16(2, view.getUint16(2) & ~8190 | value << 1)',
  ],
  'int, 32 bits little-endian': [
    'LITTLE',
    'i - 1000',
    '',
    'view.getInt32(4, true)',
    'view.setInt32(4, value, true)',
  ],
  'fixed, 16 bits': [
    'SCALED',
    '(i & 4095) * 0.3',
    '',
    'view.getInt16(8) * 0.25',
    'view.setInt16(8, Math.round(value / 0.25))',
  ],
  float32: ['SINGLE', 'i * 0.5', '', 'view.getFloat32(12)', 'view.setFloat32(12, value)'],
  float64: ['DOUBLE', 'i * 0.5', '', 'view.getFloat64(16)', 'view.setFloat64(16, value)'],
  enumeration: [
    ...['MODE', 'labels[i & 3]', '.length'],
    'labels[view.getUint8(24) >>> 5 & 3]',
    'view.setUint8(24, view.getUint8(24) & ~96 | codes[value] << 5)',
  ],
  bool: [
    'FLAG',
    '(i & 1) === 0',
    ' ? 1 : 0',
    '(view.getUint8(24) & 1) !== 0',
    'view.setUint8(24, view.getUint8(24) & ~1 | (value ? 1 : 0))',
  ],
};

/** Each loop is compiled apart, as it would stand in a script, so that none inherits another's type feedback. */
function loopOf(statement, scope) {
  const body = `return (calls) => { let sum = 0; for (let i = 0; i < calls; i++) { ${statement}; } return sum; }`;
  return new Function(...Object.keys(scope), body)(...Object.values(scope));
}

function nanosecondsPerCall(loop) {
  const start = performance.now();
  loop(CALLS);
  return ((performance.now() - start) * 1e6) / CALLS;
}

function bytesPerCall(loop) {
  const profiler = new GCProfiler();
  profiler.start();
  const before = getHeapStatistics().used_heap_size;
  loop(CALLS);
  const grown = getHeapStatistics().used_heap_size - before;
  const freed = profiler
    .stop()
    .statistics.map((gc) => gc.beforeGC.heapStatistics.usedHeapSize - gc.afterGC.heapStatistics.usedHeapSize);
  return (grown + freed.reduce((sum, bytes) => sum + bytes, 0)) / CALLS;
}

/** Rounds alternate, so that both sides meet the same noise. */
function compare(ours, byHand) {
  for (let i = 0; i < 2000; i++) [ours, byHand].forEach((loop) => loop(1000));
  const rounds = Array.from({ length: ROUNDS }, () => [nanosecondsPerCall(ours), nanosecondsPerCall(byHand)]);
  const ratio = median(rounds.map(([a, b]) => a / b));
  return {
    ratio,
    bytes: bytesPerCall(ours),
    text: `${ratio.toFixed(2)}× (${median(rounds.map(([a]) => a)).toFixed(1)} ns)`,
  };
}

export async function run() {
  const environment = await startEnvironment({ name: 'bench' });
  const requestor = environment.messageManager.createMessageRequestor('bench');
  const [writer, reader] = [requestor.getMessageWriter(SAMPLE), requestor.getMessageReader(SAMPLE)];
  const labels = ['OFF', 'ON', 'BLINK', 'SPARE'];
  const view = new DataView(new ArrayBuffer(32));
  const scope = { writer, reader, view, labels, codes: { OFF: 0, ON: 1, BLINK: 2, SPARE: 3 } };

  const rows = Object.entries(CASES).map(([element, [name, value, use, read, write]]) => {
    const measure = (ours, byHand) => compare(loopOf(ours, scope), loopOf(byHand, scope));
    const set = measure(`writer.${name}.setNoLog(${value})`, `const value = ${value}; ${write}`);
    writer.send();
    const [get, readerGet] = ['writer', 'reader'].map((side) =>
      measure(`sum += ${side}.${name}.get()${use}`, `sum += (${read})${use}`),
    );
    const bytes = Math.max(set.bytes, get.bytes, readerGet.bytes);
    return {
      element,
      '`get`': get.text,
      '`setNoLog`': set.text,
      'bytes a call': bytes.toFixed(2),
      target: target(get.ratio <= 2 && set.ratio <= 4 && bytes < 0.1),
      "a reader's `get`": readerGet.text,
      'its target': target(readerGet.ratio <= 2),
    };
  });
  await environment.stop();
  printTable(
    'Elements, as a ratio to hand-written DataView code (target: get 2×, setNoLog 4×, no allocation)',
    rows,
  );
}
