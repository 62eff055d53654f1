/** `fuzzer.ts SECONDS SEED` feeds mutations of good input to each parser in turn. Any error but a user's ends it with status 1. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { unzipSync, zipSync } from 'fflate';
import { createMessage, OteError, startEnvironment } from 'ote-runtime';
import { tableOf } from '#src/icd/table/export.js';
import { importTable } from '#src/icd/table/import.js';
import { typescriptOf } from '#src/icd/typescript.js';
import { importXtce } from '#src/icd/xtce/import.js';
import { parsePanel } from '#src/report/panel.js';
import { openRepository } from '#src/results/open-store.js';
import { readRequirements } from '#src/results/requirement-table.js';
import { importRun } from '#src/results/run-import.js';
import { parseApplicability } from '#src/store/model/applicability.js';
import { createMatcher } from '#src/store/search/matcher.js';
import { BundleFile } from '#src/store/sync/bundle-file.js';
import * as cockpit from '../../messages/cockpit.js';
import { bytes, chapter10Packet, frame, muxPacket, pcapAt, readCapture } from '../support/captures.js';
import { PACKET } from '../support/interfaces.js';
import { launch, OTE, ROOT, scratchFolder } from '../support/project.js';
import { freePort, openPeer } from '../support/udp.js';
import { workbook } from '../support/workbook.js';
import { compare, container, documentOf, TYPES } from '../support/xtce.js';

const [seconds, seed] = process.argv.slice(2).map(Number);
const NUMBERS = [
  '0',
  '-1',
  '64',
  '65',
  '65536',
  '4294967296',
  '99999999999999999999',
  '1e309',
  '0.5',
  'NaN',
  '',
];
const SLOWEST_MS = 10_000;

let state = seed;
const below = (count) => (state = (state * 48_271) % 2_147_483_647) % count;
const pick = (list) => list[below(list.length)];

function mutated(sample) {
  let text = Buffer.from(sample).toString('latin1');
  for (let left = 1 + below(4); left > 0; left--) {
    const [at, from, length] = [below(text.length + 1), below(text.length + 1), 1 + below(40)];
    const [before, after, piece] = [text.slice(0, at), text.slice(at), text.slice(from, from + length)];
    text = pick([
      () => before + String.fromCharCode(below(256)) + after.slice(1),
      () => before + pick(['\xff\xff\xff\x7f', '\0\0\0\0']) + after.slice(4),
      () => before + after.slice(length),
      () => before + piece.repeat(pick([1, 1, 1, 2000])) + after,
      () => before + after.replace(/\d+/, pick(NUMBERS)),
      () => before + after.replace(/\d+/, pick(NUMBERS)),
      () =>
        before +
        after.replace(/[A-Za-z_]+/, pick([...(text.match(/[A-Za-z_]+/g) ?? []).slice(0, 500), '__proto__'])),
    ])();
  }
  return Buffer.from(text, 'latin1');
}

const folder = scratchFolder();
const saved = (content, name = 'input') => (writeFileSync(join(folder, name), content), join(folder, name));
const own = (path) => readFileSync(join(ROOT, path));
const quiet = { warn: () => {} };

await launch(
  process.execPath,
  [
    OTE,
    'run',
    'scripts/bus-failover.ts',
    '--rig',
    'harness/sim.rig.ts',
    '--store',
    join(folder, 'a.db'),
    '--record',
    join(folder, 'a.pcapng'),
  ],
  { cwd: ROOT },
).done;
const [repository, port, peer] = [
  await openRepository(join(folder, 'a.db')),
  await freePort(),
  await openPeer(),
];
const environment = await startEnvironment(
  { name: 'fuzz', mux: { bus: { bridge: `127.0.0.1:${port}`, controller: 'external', terminals: [5] } } },
  { onWarning: () => {} },
);
const table = tableOf([
  cockpit.COCKPIT_STATUS,
  cockpit.COCKPIT_MUX,
  cockpit.AIR_SENSORS,
  cockpit.TEST_REPORT,
]);
const sheets = unzipSync(
  workbook({
    ICD: [
      ['Message', 'Element', 'Byte', 'MSB', 'LSB', 'Type'],
      ['M', 'A', 0, 0, 7, 'Unsigned'],
      ['M', 'B', 1, 0, 15, 'Signed'],
    ],
  }),
);
const sheet = Object.keys(sheets).find((name) => name.includes('worksheets/'));
const xtce = documentOf([
  container('head', ['ID']),
  container('all', Object.keys(TYPES).slice(2, 13), 'head', compare('ID', '==', 1)),
]);

/** Each with its good input. */
const PARSERS = {
  pcap: [
    pcapAt([
      [0, frame('0102')],
      [5, frame('03')],
    ]),
    (input) => readCapture(saved(input)),
  ],
  pcapng: [readFileSync(join(folder, 'a.pcapng')).subarray(0, 6000), (input) => readCapture(saved(input))],
  'Chapter 10': [
    bytes(chapter10Packet(0, 1, 0, bytes('00000000')), muxPacket(2, [[10, [0x2822, 1, 2, 0x2800]]])),
    (input) => readCapture(saved(input)),
  ],
  table: [table, async (input) => typescriptOf(await importTable(saved(input), quiet), [])],
  workbook: [sheets[sheet], (input) => importTable(saved(zipSync({ ...sheets, [sheet]: input })), quiet)],
  XTCE: [xtce, (input) => typescriptOf(importXtce(String(input), 'x.xml', {}).definitions, [])],
  requirements: [own('harness/requirements.csv'), (input) => readRequirements(saved(input), quiet)],
  applicability: ['A & !(B | C = x) | D', (input) => parseApplicability(String(input))],
  search: [
    '"nav_power on" Books 75% (a|b)+',
    (input) =>
      createMatcher(String(input), { regex: below(2) === 0 })?.explain([
        { name: 'n', rank: 'name', text: String(input) },
      ]),
  ],
  panel: [own('harness/panels/cockpit.json'), (input) => parsePanel(Buffer.from(input), 'p.json')],
  bundle: [
    gunzipSync(own('test/fixtures/format-2/main.bundle')),
    (input) => BundleFile.open(saved(gzipSync(input, { level: 0 }))),
  ],
  'unsaved run': [
    own('test/fixtures/format-1/unsaved-run.jsonl'),
    (input) => importRun(repository, saved(input), quiet),
  ],
  datagram: [
    createMessage(PACKET).getFrame(),
    (input, message = createMessage(PACKET)) => (message.setFrame(input), message.getValues()),
  ],
  bridge: [bytes('0500 0001 2822 0001 0002'), (input) => peer.send(input.subarray(0, 1000), port)],
};

const tally = Object.fromEntries(Object.keys(PARSERS).map((name) => [name, { read: 0, refused: 0 }]));
async function attempt(name, input) {
  const startMs = performance.now();
  try {
    await PARSERS[name][1](input);
    if (performance.now() - startMs > SLOWEST_MS) throw new Error('It took too long');
    tally[name].read++;
  } catch (error) {
    if (!(error instanceof OteError))
      throw new Error(`${name} failed on the gzipped base64 ${gzipSync(input).toString('base64')}`, {
        cause: error,
      });
    tally[name].refused++;
  }
}

// Each starts from the seed, so a longer run tries what a shorter one did, and more.
for (const [name, [sample]] of Object.entries(PARSERS)) {
  state = seed;
  await attempt(name, Buffer.from(sample));
  for (
    const endMs = performance.now() + (seconds * 1000) / Object.keys(PARSERS).length;
    performance.now() < endMs;
  )
    await attempt(name, mutated(sample));
}
await Promise.all([environment.stop(), repository.close()]);
console.log(JSON.stringify({ tally, peakMiB: process.resourceUsage().maxRSS / 1024 }));
