import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { CaptureError } from 'ote-runtime';
import {
  bytes,
  chapter10Packet,
  ether,
  frame,
  ipv4,
  ipv6,
  muxPacket,
  pcap,
  pcapng,
  read,
  readCapture,
  udp,
} from '../support/captures.js';
import { scratchFolder } from '../support/project.js';

const frames = (list, options) =>
  pcap(
    list.map((data) => [1, 0, data]),
    options,
  );
const times = ({ datagrams }) => datagrams.map(({ timeNs }) => timeNs);

describe('reading pcap', () => {
  for (const isLittle of [true, false]) {
    it(`takes micro- and nanoseconds, ${isLittle ? 'little' : 'big'}-endian`, () => {
      const records = [[4_000_000_000, 123_456, frame('aa')]];
      expect(times(read(pcap(records, { isLittle })))).to.deep.equal(['4000000000123456000']);
      expect(times(read(pcap(records, { isLittle, isNano: true })))).to.deep.equal(['4000000000000123456']);
    });
  }

  const [v4, v6] = [ipv4(udp('abcd')), ipv6(udp('abcd'))];
  const LINKS = {
    'Ethernet with padding and a trailer': [1, bytes(ether(v4), '00'.repeat(16), 'deadbeef')],
    'three VLAN tags': [1, ether(v6, '88a8 0001 9100 0002 8100 0003 86dd')],
    'Linux SLL': [113, bytes('00'.repeat(14), '0800', v4)],
    'Linux SLL2': [276, bytes('86dd', '00'.repeat(18), v6)],
    'raw IPv4': [101, v4],
    'raw IPv6': [229, v6],
    'BSD loopback': [0, bytes('1e000000', v6)],
    'IPv6 extension headers': [
      101,
      ipv6(bytes('3c00 000000000000', '1101', '00'.repeat(14), udp('abcd')), 0),
    ],
  };
  for (const [name, [link, data]] of Object.entries(LINKS)) {
    it(`finds the datagram in ${name}`, () => {
      expect(read(frames([data], { link }))).to.deep.include({ payloads: ['abcd'], warnings: [] });
    });
  }

  it('counts other protocols', () => {
    const others = [ether(bytes('00'.repeat(28)), '0806'), ether(ipv4(udp('00'), { protocol: 6 }))];
    expect(read(frames([...others, others[1], frame('aa')]))).to.deep.include({
      payloads: ['aa'],
      skipped: { ARP: 1, TCP: 2 },
    });
  });

  it('reads gzip, also in several members', () => {
    const file = frames(Array.from({ length: 30_000 }, (_, i) => frame(i.toString(16).padStart(4, '0'))));
    expect(read(gzipSync(file.subarray(0, 999)), gzipSync(file.subarray(999)))).to.deep.equal(read(file));
  });
});

describe('reading pcapng', () => {
  it('follows sections of either byte order, and interfaces of any resolution', () => {
    const [little, big] = [pcapng(true), pcapng(false)];
    const found = read(
      little.section,
      little.interface(1),
      little.interface(101, { resolution: 0x8a, offset: 100 }),
      little.packet(1, 1536, ipv4(udp('01'))),
      little.block(0xbad, '0000'),
      little.packet(0, 2_000_001, frame('02')),
      big.section,
      big.interface(1, { resolution: 12 }),
      big.packet(0, 10n ** 19n + 7000n, frame('03')),
    );
    expect(found).to.deep.include({ payloads: ['01', '02', '03'], warnings: [] });
    expect(times(found)).to.deep.equal(['101500000000', '2000001000', '10000000000000007']);
  });

  it('leaves out an unsupported interface with a warning, and refuses a file that has no other', () => {
    const ng = pcapng();
    const radio = [ng.section, ng.interface(127), ng.packet(0, 0, bytes('00'))];
    const found = read(radio, ng.interface(1), ng.packet(1, 0, frame('aa')));
    expect(found.payloads).to.deep.equal(['aa']);
    expect(found.warnings.join()).to.match(/offset 48: an interface is left out: link type 127/);
    expect(() => read(radio)).to.throw(
      CaptureError,
      'link type 127 (IEEE 802.11 with radiotap) is not supported',
    );
  });
});

describe('reading Chapter 10', () => {
  it('gives each transfer its line, its errors and its words', () => {
    const { transfers } = read(
      muxPacket(7, [
        [10, [0x2821, 5, 0x2800]],
        [20, [0x2821, 6], 0x3200],
      ]),
    );
    expect(transfers[0]).to.deep.include({
      channel: 7,
      rtc: 10,
      line: 'A',
      errors: [],
      words: [0x2821, 5, 0x2800],
    });
    expect(transfers[1]).to.deep.include({ line: 'B', errors: ['messageError', 'responseTimeout'] });
  });

  it('keeps time going forward where the counter wraps', () => {
    const [a, b] = read(
      muxPacket(1, [
        [2 ** 48 - 5, [1]],
        [5, [1]],
      ]),
    ).transfers;
    expect((b.seconds - a.seconds) * 1e9 + b.nanos - a.nanos).to.equal(1000);
  });

  it('goes on after a damaged header, and counts the packet types it does not read', () => {
    const packet = muxPacket(1, [[1, [0x2821, 5, 0x2800]]]);
    const found = read(
      packet,
      Buffer.from(packet).fill(9, 4, 5),
      chapter10Packet(2, 0x40, 0, bytes('00000000')),
      packet,
    );
    expect(found.transfers).to.have.length(2);
    expect(found.skipped).to.deep.equal({ 'packet type 0x40': 1 });
    expect(found.warnings.join()).to.match(/^offset 48: .*checksum.*goes on at offset 96$/);
  });
});

describe('fragments', () => {
  const whole = udp('11'.repeat(8) + '22'.repeat(8) + '33');
  const piece = (i, id = 1) =>
    ether(ipv4(whole.subarray(8 * i, 8 * i + 8), { id, start: 8 * i, more: i < 3 }));
  const payload = whole.toString('hex', 8);

  it('come together out of order, repeated and interleaved', () => {
    const order = [
      piece(3),
      piece(1),
      piece(0, 2),
      piece(1),
      piece(0),
      piece(2),
      piece(2),
      ...[3, 2, 1].map((i) => piece(i, 2)),
    ];
    expect(read(frames(order))).to.deep.include({ payloads: [payload, payload], warnings: [] });
  });

  it('are warned of if they never complete, and do not join a later datagram with the same id', () => {
    const found = read(
      pcap([
        [0, 0, piece(0)],
        [0, 0, piece(1)],
        [99, 0, piece(2)],
        [99, 0, piece(3)],
      ]),
    );
    expect(found.payloads).to.deep.equal([]);
    expect(found.warnings[0]).to.equal('offset 24: a fragmented datagram was never completed');
  });

  it('are given up oldest first when there are too many', () => {
    const strays = Array.from({ length: 5000 }, (_, i) => piece(0, i + 1));
    const rest = (id) => [1, 2, 3].map((i) => piece(i, id));
    expect(read(frames([...strays, ...rest(1)])).payloads).to.deep.equal([]);
    expect(read(frames([...strays, ...rest(5000)])).payloads).to.deep.equal([payload]);
  });
});

describe('a damaged capture', () => {
  const DAMAGE = {
    'a cut-off last record': [
      frames([frame('aa'), frame('bb'), frame('cc')]).subarray(0, -1),
      /^offset 142: .*cut off/,
    ],
    'a snapped packet': [
      pcap([
        [1, 0, frame('aa')],
        [1, 0, frame('cccc').subarray(0, -1), 44],
        [1, 0, frame('bb')],
      ]),
      /^offset 83: .*snapped/,
    ],
    'a wrong UDP checksum': [
      frames([frame('aa'), ether(ipv4(udp('bb', 2000, 1)))]),
      /^offset 83: the UDP checksum is wrong/,
    ],
    'a wrong IP checksum': [
      frames([frame('aa', 2000, { checksum: 1 }), frame('bb')]),
      /^offset 24: the IP header checksum/,
    ],
    'an absurd length': [
      frames([frame('aa'), frame('cc'), frame('bb')]).fill(0xff, 91, 95),
      /^offset 83: a record claims 4294967295 bytes/,
    ],
    'a cut-off gzip stream': [
      gzipSync(frames([frame('aa'), frame('bb')])).subarray(0, -4),
      /gzip stream is damaged or cut off/,
    ],
  };
  for (const [name, [file, warning]] of Object.entries(DAMAGE)) {
    it(`gives all that is whole, and a warning, for ${name}`, () => {
      const { payloads, warnings } = read(file);
      expect(payloads).to.deep.equal(['aa', 'bb']);
      expect(warnings.join('\n')).to.match(warning);
    });
  }

  it('gives a few warnings of a kind, and then their number', () => {
    const { warnings } = read(frames(Array(100).fill(frame('aa', 2000, { checksum: 1 }))));
    expect([warnings.length, warnings.at(-1)]).to.deep.equal([6, '100 wrong IP checksums in all']);
  });
});

describe('a file that is no capture', () => {
  const FILES = {
    'it is empty': bytes(),
    'it is text': Buffer.from('time,value\n'),
    'it is a ZIP archive': bytes('504b0304 0000'),
    'it is data that starts with 0001': bytes('0001'),
    'it is a gzip file that cannot be unpacked': bytes('1f8b 0000 0000'),
    'cut off within its header': frames([]).subarray(0, 10),
    'link type 227 (SocketCAN) is not supported': frames([], { link: 227 }),
  };
  for (const [words, file] of Object.entries(FILES))
    it(`is refused with "${words}"`, () => void expect(() => read(file)).to.throw(CaptureError, words));

  it('may be a folder, or missing', () => {
    expect(() => readCapture(scratchFolder())).to.throw(CaptureError, 'is a folder');
    expect(() => readCapture('none.pcap')).to.throw(CaptureError, 'none.pcap does not exist');
  });
});
