import { Parser } from 'binary-parser';
import { expect } from 'chai';
import * as ote from 'ote-runtime';
import { layoutOf } from '#src/message/layout.js';
import { define, fromHex, hex } from '../support/messages.js';

const { bigUint, ccsdsPrimaryHeader, createMessage, defineHeader, publishSubscribeHeader, text, uint } = ote;
const DIGITS = text({ byte: 0, length: 9, default: '123456789' });

function frameOf(definition, earlier, moment = { timeNs: 0, epochMs: 0 }) {
  const { framer, template } = layoutOf(definition);
  return framer.complete(template.slice(), earlier, moment);
}

describe('filled elements', () => {
  // The check values of the catalogue of parametrised CRC algorithms.
  const checks = {
    crc16: '29b1',
    'crc16-arc': 'bb3d',
    'crc16-kermit': '2189',
    'crc16-modbus': '4b37',
    'crc16-xmodem': '31c3',
    crc32: 'cbf43926',
    sum: 'dd',
    sum16: '09d4',
  };
  for (const [algorithm, check] of Object.entries(checks)) {
    it(`compute and verify ${algorithm}`, () => {
      const SUM = uint({ byte: 9, bits: check.length * 4, fill: { kind: 'checksum', algorithm } });
      const message = createMessage(define({ DIGITS, SUM }, { size: 9 + check.length / 2 }));
      const frame = message.getFrame();
      expect(hex(frame.subarray(9))).to.equal(check);
      message.setFrame(frame);
      frame[3] ^= 1;
      expect(() => message.setFrame(frame)).to.throw(ote.ValueError, 'the checksum M.SUM is');
    });
  }

  it('compute checksums last, and the widest after the others', () => {
    const sum = (byte, options) =>
      uint({ byte, bits: 8, fill: { kind: 'checksum', algorithm: 'sum', ...options } });
    const elements = {
      ALL: sum(0),
      BODY: sum(1, { covers: 'body' }),
      LENGTH: uint({ byte: 2, bits: 8, fill: { kind: 'length' } }),
      COUNT: uint({ byte: 3, bits: 8, fill: { kind: 'sequence' } }),
    };
    const headers = [defineHeader({ name: 'H', size: 4, elements })];
    const definition = define({ A: uint({ byte: 0, bits: 8, default: 16 }) }, { size: 1, headers });
    expect([...frameOf(definition, 2)]).to.deep.equal([16 + 5 + 2 + 16, 16, 5, 2, 16]);
  });

  it("count a checksum's own bytes as zeros when told to", () => {
    const CRC = uint({ byte: 9, bits: 16, fill: { kind: 'checksum', algorithm: 'crc16', zeroed: true } });
    // The digits and two zero bytes, by Python's binascii.crc_hqx.
    expect(hex(frameOf(define({ DIGITS, CRC }, { size: 11 }), 0).subarray(9))).to.equal('0b84');
  });

  it('count on from their default, and wrap', () => {
    const definition = define(
      { N: uint({ byte: 0, bits: 8, default: 254, fill: { kind: 'sequence' } }) },
      { size: 1 },
    );
    expect([0, 1, 2].map((earlier) => frameOf(definition, earlier)[0])).to.deep.equal([254, 255, 0]);
  });

  it('stamp the time exactly, from either epoch', () => {
    const elements = {
      UNIX: bigUint({ byte: 0, bits: 64, fill: { kind: 'time', unit: 'ns' } }),
      UP: uint({ byte: 8, bits: 8, fill: { kind: 'time', unit: 'ms', epoch: 'start' } }),
    };
    const frame = Buffer.from(
      frameOf(define(elements, { size: 9 }), 0, { epochMs: 1_700_000_000_000, timeNs: 257_000_001 }),
    );
    expect([frame.readBigUInt64BE(), frame[8]]).to.deep.equal([1_700_000_000_257_000_001n, 1]);
  });

  it('cannot be set, since the value would never be sent', () => {
    const { N } = createMessage(define({ N: uint({ byte: 0, bits: 8, fill: { kind: 'sequence' } }) }));
    expect(() => N.set(1)).to.throw(ote.UsageError, 'the runtime fills');
  });
});

describe('the headers that ship', () => {
  it("lay out OTE's publish/subscribe header", () => {
    const headers = [publishSubscribeHeader({ id: 0x5001, name: 'NAV', source: 3, destination: 4 })];
    const frame = frameOf(define({ DIGITS }, { size: 9, headers }), 6, { epochMs: 1000, timeNs: 5e8 });
    const parser = new Parser()
      .uint32('id')
      .uint16('headerSize')
      .uint32('dataSize')
      .uint16('source')
      .uint16('destination');
    parser
      .doublebe('time')
      .uint32('sequence')
      .string('name', { length: 28, stripNull: true })
      .string('body', { greedy: true });
    const fields = {
      id: 0x5001,
      headerSize: 54,
      dataSize: 9,
      source: 3,
      destination: 4,
      time: 1.5,
      sequence: 6,
    };
    expect(parser.parse(frame)).to.deep.equal({ ...fields, name: 'NAV', body: '123456789' });
  });

  const PACKET = define(
    { A: uint({ byte: 0, bits: 16, default: 0xbeef }) },
    {
      size: 2,
      headers: [ccsdsPrimaryHeader({ apid: 0x123, type: 'TELECOMMAND', secondaryHeader: true })],
    },
  );

  it('lay out the CCSDS primary header', () => {
    expect(hex(frameOf(PACKET, 0x4005))).to.equal('1923c0050001beef');
  });

  it('refuse a packet with the wrong length or another APID', () => {
    expect(() => createMessage(PACKET).setFrame(fromHex('1923c0050002beef'))).to.throw(
      'the length M.PACKET_LENGTH is 2 and should be 1',
    );
    expect(() => createMessage(PACKET).setFrame(fromHex('1924c0050001beef'))).to.throw(
      'identifying values differ',
    );
  });
});
