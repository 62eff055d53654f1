import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import fc from 'fast-check';
import { createMessage } from 'ote-runtime';
import { cHeaderOf } from '#src/icd/c-header.js';
import { luaDissectorOf } from '#src/icd/lua-dissector.js';
import { identifies } from '#src/message/identity.js';
import { layoutOf } from '#src/message/layout.js';
import { frame, pcap } from '../support/captures.js';
import { EVERYTHING, fileOf, PACKET, valuesIn } from '../support/interfaces.js';
import { describeWith } from '../support/needs.js';
import { launch, OTE, ROOT, scratchFolder } from '../support/project.js';

const LAYOUTS = [EVERYTHING, PACKET].map(layoutOf);
/** Random bits, but for those that identify the message and its decimal digits. */
const FRAMES = fc
  .sample(fc.uint8Array({ minLength: 104, maxLength: 104 }), { seed: 6, numRuns: 60 })
  .map((bytes, i) => {
    bytes[0] = 0x50 | (1 + (i % 5));
    bytes[51] &= 0x77;
    return bytes;
  });
const NUMBERS = [
  'RANGE',
  'LITTLE',
  'SWAPPED',
  'LONG',
  'TEMP',
  'SINGLE',
  'DOUBLE',
  'DIGITS',
  'OLD',
  'DEC',
  'MIL',
  'MIL48',
  'CURVE',
];
const hex = (bytes) => Buffer.from(bytes).toString('hex');

describeWith('a C compiler', 'the C header', () => {
  const settable = NUMBERS.filter((name) => name !== 'CURVE');
  const both = (name, indexes = '') =>
    `ok &= every_thing_${name}_set(out${indexes}, every_thing_${name}_get(in${indexes}));`;
  const MAIN = `#include <stdio.h>
    int main(void) {
      uint8_t in[every_thing_SIZE], out[every_thing_SIZE], raw[3];
      char name[5];
      while (fread(in, sizeof in, 1, stdin)) {
        bool ok = true;
        ${NUMBERS.map((name) => `printf("%.17g ", (double)every_thing_${name}_get(in));`).join('\n')}
        printf("%llu %lld %d %d ", (unsigned long long)every_thing_WIDE_get(in), (long long)every_thing_WIDE_SIGNED_get(in), every_thing_LEGS_BITS_get(in, 2, 1), every_thing_matches(in, sizeof in));
        every_thing_init(out);
        ${[...settable, 'WIDE', 'WIDE_SIGNED', 'FLAG_1'].map((name) => both(name)).join('\n')} ${both('LEGS_X', ', 1')}
        every_thing_RAW_get(in, raw), every_thing_NAME_get(in, name);
        ok &= every_thing_RAW_set(out, raw, 3) && every_thing_NAME_set(out, name) && every_thing_KIND_set(out, every_thing_KIND_B);
        ok &= !every_thing_LITTLE_set(out, 2048) && !every_thing_RANGE_set(out, 8) && !every_thing_TEMP_set(out, 1e9) && !every_thing_LEGS_X_set(out, 3, 0);
        for (size_t i = 0; i < sizeof out; i++) printf("%02x", out[i]);
        printf(" %d\\n", ok);
      }
    }`;

  it('compiles without a warning, and reads and writes the same bits as our codec', () => {
    const source = fileOf('main.c', cHeaderOf(LAYOUTS) + MAIN);
    const strict = [
      '-std=c99',
      '-Wall',
      '-Wextra',
      '-Wpedantic',
      '-Werror',
      '-ffp-contract=off',
      '-fsanitize=undefined',
      '-fno-sanitize-recover',
    ];
    execFileSync('cc', [...strict, source, '-o', `${source}.out`]);
    const frames = [...FRAMES, FRAMES[0].with(0, 0x50), FRAMES[0].with(0, 0x5d)].filter((bytes) => {
      const message = createMessage(EVERYTHING);
      message.setData(bytes);
      return NUMBERS.every((name) => Number.isFinite(message[name].get()));
    });
    const lines = execFileSync(`${source}.out`, { input: Buffer.concat(frames), encoding: 'utf8' })
      .trim()
      .split('\n');
    expect(lines).to.have.length(frames.length).and.to.have.length.above(40);
    for (const [i, bytes] of frames.entries()) {
      const [from, to] = [createMessage(EVERYTHING), createMessage(EVERYTHING)];
      from.setData(bytes);
      for (const name of [...settable, 'WIDE', 'WIDE_SIGNED', 'FLAG-1', 'RAW', 'NAME'])
        to[name].set(from[name].get());
      to.LEGS.at(1).X.set(from.LEGS.at(1).X.get());
      const words = lines[i].split(' ');
      expect(words.splice(0, NUMBERS.length).map(Number)).to.deep.equal(
        NUMBERS.map((name) => from[name].get()),
      );
      const others = [
        from.WIDE.get(),
        from.WIDE_SIGNED.get(),
        from.LEGS.at(2).BITS.at(1).get(),
        Number(identifies(LAYOUTS[0].identity, bytes)),
      ];
      expect(words).to.deep.equal([...others.map(String), hex(to.getData()), '1']);
    }
  });
});

describeWith('tshark', 'the Wireshark dissector', () => {
  function fieldsIn(capture, script, fields) {
    const tshark = [
      'tshark',
      '-X',
      `lua_script:${script}`,
      '-r',
      capture,
      '-T',
      'fields',
      ...fields.flatMap((field) => ['-e', field]),
    ];
    return execFileSync(tshark[0], tshark.slice(1), { encoding: 'utf8', stdio: 'pipe' })
      .replace(/\n$/, '')
      .split('\n')
      .map((line) => line.split('\t'));
  }

  it('shows the values that our codec reads', () => {
    const packet = createMessage(PACKET);
    packet.ITEMS.set([5, 600]);
    const datagrams = [
      ...FRAMES.map((bytes) => [bytes, 5000]),
      [packet.getFrame(), 5001],
      [packet.getFrame().subarray(0, 9), 5001],
    ];
    const capture = fileOf(
      'a.pcap',
      pcap(datagrams.map(([bytes, port], i) => [i, 0, frame(hex(bytes), port)])),
    );
    const script = fileOf(
      'a.lua',
      luaDissectorOf(LAYOUTS, (channel) => [channel === 'all' ? 5000 : 5001]),
    );
    const names = [...NUMBERS, 'WIDE', 'WIDE_SIGNED', 'RAW', 'LEGS_BITS'].map(
      (name) => `ote.every_thing.${name}`,
    );
    const rows = fieldsIn(capture, script, [...names, 'ote.PACKET.ITEMS', '_ws.expert.message']);
    for (const [i, bytes] of FRAMES.entries()) {
      const values = valuesIn(EVERYTHING, bytes);
      for (const [at, name] of NUMBERS.entries())
        if (Number.isFinite(values[name]))
          expect(Number(rows[i][at]), name).to.be.closeTo(values[name], Math.abs(values[name]) * 1e-13);
      const others = [
        values.WIDE,
        values.WIDE_SIGNED,
        hex(values.RAW),
        values.LEGS.flatMap(({ BITS }) => BITS),
        '',
        '',
      ];
      expect(rows[i].slice(NUMBERS.length)).to.deep.equal(others.map(String));
    }
    expect(rows.slice(-2).map((row) => row.slice(-2))).to.deep.equal([
      ['5,600', ''],
      ['', 'Too short for its layout'],
    ]);
  });

  it('names every message of a recording as ote decode does, on Ethernet and on the bus', async () => {
    const [capture, script, store] = ['a.pcapng', 'a.lua', 'store.db'].map(
      (name) => `${scratchFolder()}/${name}`,
    );
    const ote = (...args) => launch(process.execPath, [OTE, ...args], { cwd: ROOT }).done;
    await ote(
      'run',
      'scripts/air-data.ts',
      '--rig',
      'harness/sim.rig.ts',
      '--record',
      capture,
      '--store',
      store,
    );
    await ote('export', 'messages/cockpit.ts', '--out', script);
    const lines = (await ote('decode', capture, '--messages', 'messages/cockpit.ts')).stdout
      .trim()
      .split('\n')
      .map(JSON.parse);
    const rows = fieldsIn(capture, script, ['ote.message', 'ote.AIR_VALUES_MUX.PRESS_ALT']).filter(
      ([name]) => name,
    );
    expect(rows).to.deep.equal(lines.map(({ message, values }) => [message, String(values.PRESS_ALT ?? '')]));
    expect(rows.map(([name]) => name)).to.include.members(['AIR_VALUES_MUX', 'AIR_SENSORS']);
  });
});
