/** Word by word. The expected words are worked out by hand from the standard's layouts. */
import { expect } from 'chai';
import { readTransfer } from '#src/transport/mux/monitor.js';
import { costNsOf, settingsOf } from '#src/transport/mux/settings.js';
import { SimulatedWire } from '#src/transport/mux/wire.js';
import { spell, words } from '../../support/mux.js';

const SETTINGS = settingsOf('bus', { terminals: [5, 6] }, '.');

/** Terminals 5 (status 2800) and 6 (status 3000), which have data on subaddress 2 and a vector word. */
function newBus() {
  const dataFor = (command) =>
    ({ 2: [0xaaaa, 0xbbbb], 0: (command & 31) === 16 ? [0x1234] : undefined })[(command >> 5) & 31];
  const wire = new SimulatedWire(SETTINGS, { terminals: [5, 6], dataFor });
  const transfer = (commands, data = '', line = 'A') =>
    wire.transfer({ line, commands: words(commands), data: words(data) }, 0);
  const seen = (...order) => {
    const { words: all, errors } = transfer(...order);
    return [spell(all), ...errors].join(' ');
  };
  const inject = (fault) =>
    wire.faults.add({ id: fault.kind, fault: { seed: 1, ...fault }, startNs: 0, hits: new Int32Array(1) });
  return {
    transfer,
    seen,
    inject,
    lift: (kind) => wire.faults.lift(kind),
    statusOf5: () => seen('2c02').slice(5),
  };
}

describe('the simulated 1553 bus', () => {
  let bus;
  beforeEach(() => (bus = newBus()));

  // The commands, the controller's data, the words on the bus, the µs that they take, and the data that is read.
  const formats = {
    'controller to terminal': ['2822', '0001 0002', '2822 0001 0002 2800', 86, '0001 0002'],
    'terminal to controller': ['2c42', '', '2c42 2800 aaaa bbbb', 86, 'aaaa bbbb'],
    'terminal to terminal': ['2822 3442', '', '2822 3442 3000 aaaa bbbb 2800', 132, 'aaaa bbbb'],
    'a mode code without data': ['2c01', '', '2c01 2800', 46, ''],
    'a mode code with data from the terminal': ['2c10', '', '2c10 2800 1234', 66, '1234'],
    'a mode code with data to the terminal': ['2bf1', '0007', '2bf1 0007 2800', 66, '0007'],
    'a broadcast from the controller': ['f822', '0001 0002', 'f822 0001 0002', 60, '0001 0002'],
    'a broadcast from a terminal': ['f822 3442', '', 'f822 3442 3000 aaaa bbbb', 106, 'aaaa bbbb'],
    'a broadcast mode code without data': ['fc01', '', 'fc01', 20, ''],
    'a broadcast mode code with data': ['f811', '0007', 'f811 0007', 40, '0007'],
  };
  for (const [format, [commands, data, onWire, us, read]] of Object.entries(formats)) {
    it(`carries ${format} in ${us} µs`, () => {
      const transfer = bus.transfer(commands, data);
      const reading = readTransfer(transfer);
      expect([
        spell(transfer.words),
        transfer.endNs / 1000,
        reading.result,
        spell(reading.data),
      ]).to.deep.equal([onWire, us, 'OK', read]);
      expect(costNsOf(words(commands), SETTINGS)).to.equal((us + 2) * 1000);
    });
  }

  it('takes a word count of 0 as 32 words', () => {
    expect(readTransfer(bus.transfer('2820', '0001 '.repeat(32))).data).to.have.length(32);
  });

  it('times out on a terminal that is not there', () => {
    const transfer = bus.transfer('3821', '0001');
    expect([transfer.errors, transfer.endNs / 1000]).to.deep.equal([['responseTimeout'], 52]);
    expect(readTransfer(transfer)).to.deep.include({ result: 'NO_RESPONSE', data: [] });
  });

  describe('status bits', () => {
    it('show a broadcast until the next valid command, but not in its transmitter', () => {
      bus.transfer('f822 3442');
      expect([bus.statusOf5(), bus.statusOf5(), bus.seen('3402')]).to.deep.equal([
        '2810',
        '2810',
        '3402 3000',
      ]);
      expect([bus.seen('2c01'), bus.statusOf5()]).to.deep.equal(['2c01 2800', '2800']);
    });

    it('show a wrong word count as a message error, with no answer', () => {
      expect([bus.seen('2822', '0001'), bus.statusOf5()]).to.deep.equal([
        '2822 0001 wordCountError responseTimeout',
        '2c00',
      ]);
      expect(readTransfer(bus.transfer('2c02')).result).to.equal('OK');
    });

    const illegal = {
      'a subaddress with no data': '2c61',
      'more words than there are': '2c43',
      'a reserved mode code': '2c09',
      'a mode code in the wrong direction': '2801',
    };
    for (const [what, command] of Object.entries(illegal)) {
      it(`answer ${what} with a message error and no data`, () => {
        expect([bus.seen(command), readTransfer(bus.transfer(command)).result]).to.deep.equal([
          `${command} 2c00`,
          'MESSAGE_ERROR',
        ]);
      });
    }

    it('show an illegal broadcast as both', () => {
      expect([bus.seen('fc02'), bus.statusOf5()]).to.deep.equal(['fc02', '2c10']);
    });

    it('leave a receiver in error when the transmitter of its data has none', () => {
      expect([bus.seen('2821 3461'), bus.statusOf5()]).to.deep.equal([
        '2821 3461 3400 responseTimeout',
        '2c00',
      ]);
    });
  });

  describe('mode codes', () => {
    it('0 is declined, and 3 and 19 report no fault', () => {
      expect(['2c00', '2c03', '2c13'].map((command) => bus.seen(command))).to.deep.equal([
        '2c00 2800',
        '2c03 2800',
        '2c13 2800 0000',
      ]);
    });

    it('18 gives the last command but itself, and keeps the status', () => {
      bus.transfer('f821', '0001');
      expect([bus.seen('2c12'), bus.seen('2c12')]).to.deep.equal(Array(2).fill('2c12 2810 f821'));
    });

    const shutdowns = {
      '4 and 5': [['2c04'], ['2c05']],
      '20 and 21': [
        ['2814', '0002'],
        ['2815', '0002'],
      ],
      '4 and 8': [['2c04'], ['2c08']],
    };
    for (const [codes, [shutDown, restore]] of Object.entries(shutdowns)) {
      it(`${codes} silence the other bus and bring it back`, () => {
        const answers = () => ['A', 'B'].map((line) => bus.transfer('2c01', '', line).errors.length === 0);
        bus.transfer(...shutDown);
        expect(answers()).to.deep.equal([true, false]);
        bus.transfer(...restore);
        expect(answers()).to.deep.equal([true, true]);
      });
    }

    it('6 and 7 hide the terminal flag and show it again', () => {
      bus.inject({ kind: 'status-bits', bits: ['TERMINAL_FLAG', 'SERVICE_REQUEST'] });
      expect(['2c01', '2c06', '2c01', '2c07'].map((command) => bus.seen(command).slice(5))).to.deep.equal([
        '2901',
        '2900',
        '2900',
        '2901',
      ]);
    });
  });

  describe('faults', () => {
    // The fault, the order, what is on the bus, the result, and the terminal's status afterwards.
    const faults = [
      [{ kind: 'no-response' }, ['2c41'], '2c41 responseTimeout', 'NO_RESPONSE', '2800'],
      [{ kind: 'dead-bus', line: 'A' }, ['2821', '0001'], '2821 0001 responseTimeout', 'NO_RESPONSE', '2800'],
      [{ kind: 'dead-bus', line: 'A' }, ['f821', '0001'], 'f821 0001 syncError', 'INVALID_WORD', '2800'],
      [{ kind: 'dead-bus', line: 'B' }, ['2821', '0001'], '2821 0001 2800', 'OK', '2800'],
      [{ kind: 'no-response', rt: 6 }, ['2c41'], '2c41 2800 aaaa', 'OK', '2800'],
      [{ kind: 'late-response' }, ['2c41'], '2c41 responseTimeout', 'NO_RESPONSE', '2800'],
      [{ kind: 'late-response', responseUs: 14 }, ['2c41'], '2c41 2800 aaaa', 'OK', '2800'],
      [{ kind: 'busy' }, ['2c41'], '2c41 2808', 'BUSY', '2800'],
      [{ kind: 'busy' }, ['2821', '0001'], '2821 0001 2808', 'BUSY', '2800'],
      [{ kind: 'busy', rt: 6 }, ['2821 3441'], '2821 3441 3008 responseTimeout', 'BUSY', '2c00'],
      [{ kind: 'status-bits', bits: ['SUBSYSTEM_FLAG'] }, ['2c41'], '2c41 2804 aaaa', 'OK', '2800'],
      [{ kind: 'status-bits', bits: ['MESSAGE_ERROR'] }, ['2c41'], '2c41 2c00 aaaa', 'MESSAGE_ERROR', '2800'],
      [
        { kind: 'parity', word: 'command' },
        ['2821', '0001'],
        '2821 0001 invalidWord responseTimeout',
        'INVALID_WORD',
        '2800',
      ],
      [{ kind: 'parity' }, ['2821', '0001'], '2821 0001 invalidWord responseTimeout', 'INVALID_WORD', '2c00'],
      [{ kind: 'parity' }, ['2c41'], '2c41 2800 aaaa invalidWord', 'INVALID_WORD', '2800'],
      [
        { kind: 'parity', word: 'status' },
        ['2821', '0001'],
        '2821 0001 2800 invalidWord',
        'INVALID_WORD',
        '2800',
      ],
      [
        { kind: 'wrong-word-count', by: 1 },
        ['2821', '0001'],
        '2821 0001 0000 wordCountError responseTimeout',
        'WRONG_WORD_COUNT',
        '2c00',
      ],
      [{ kind: 'wrong-word-count' }, ['2c42'], '2c42 2800 aaaa wordCountError', 'WRONG_WORD_COUNT', '2800'],
    ];
    for (const [fault, order, onWire, result, status] of faults) {
      it(`${JSON.stringify(fault)} makes ${order[0]} end in ${result}`, () => {
        bus.inject(fault);
        expect([bus.seen(...order), readTransfer(bus.transfer(...order)).result]).to.deep.equal([
          onWire,
          result,
        ]);
        bus.lift(fault.kind);
        expect(bus.statusOf5()).to.equal(status);
      });
    }
  });
});
