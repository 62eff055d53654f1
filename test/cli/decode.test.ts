import { expect } from 'chai';
import { frame, muxPacket, pcapAt } from '../support/captures.js';
import { launch, OTE, project } from '../support/project.js';

const text = (words) => Buffer.from(words.padEnd(6, '\0')).toString('hex');

describe('ote decode', () => {
  const lab = project({
    'wire.ts': `import { defineMessage, ethernet, mux, text, uint } from 'ote-runtime';
      const on = (name, channel, size, elements) => defineMessage({ name, transport: ethernet({ channel }), size, elements });
      export const LEVEL = on('LEVEL', 'a', 1, { N: uint({ byte: 0, bits: 8 }) });
      export const TWIN = on('TWIN', 'b', 1, { N: uint({ byte: 0, bits: 8 }) });
      export const more = [on('NOTE', 'c', 6, { TEXT: text({ byte: 0, length: 6 }) }),
        defineMessage({ name: 'WORD', transport: mux({ bus: 'bus', rt: 5, subaddress: 1, direction: 'receive' }), size: 2, elements: { N: uint({ byte: 0, bits: 16 }) } })];`,
    'rig.ts': `export default { name: 'lab', ethernet: { a: { listen: '0.0.0.0:2000' }, c: { send: '127.0.0.1:3000' } } }`,
    'a.pcap': pcapAt([
      [0, frame('01')],
      [20, frame('02')],
      [30, frame(text('=1,"x'), 3000)],
      [40, frame('03')],
    ]),
    'a.c10': muxPacket(3, [
      [0, [0x2821, 7, 0x2800]],
      [200_000, [0x2821, 8], 0x1200],
    ]),
    'long.pcap': pcapAt(Array(20_000).fill([0, frame('01')])),
  });
  const values = (file, ...flags) => lab.ote('decode', file, '--messages', 'wire.ts', ...flags);

  it('summarises flows and terminals, with their rates and errors', async () => {
    expect((await lab.ote('decode', 'a.pcap')).stdout).to.match(
      /4 UDP datagrams[^]*10.0.0.1:1000 +10.0.0.2:2000 +3 +3 +50.00/,
    );
    expect((await lab.ote('decode', 'a.c10')).stdout).to.match(/3 +RT 5 R SA 1 +2 +1 +50.00/);
  });

  it('prints the values of the chosen messages as JSON lines', async () => {
    const { stdout } = await values('a.pcap', '--rig', 'rig.ts', '--message', 'LEVEL', '--times');
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).to.deep.equal(
      [1, 2, 3].map((N) => ({ timeNs: `17000000000${2 * N - 2}0000000`, message: 'LEVEL', values: { N } })),
    );
  });

  it('does not guess between messages that look alike', async () => {
    const { stdout, stderr } = await values('a.pcap', '--message', 'LEVEL');
    expect(stdout).to.equal('');
    expect(stderr).to.include('3 datagrams could be');
  });

  it('prints CSV in which text stays text', async () => {
    const { stdout } = await values('a.pcap', '--rig', 'rig.ts', '--csv', '--message', 'NOTE');
    expect(stdout).to.equal(`time,message,TEXT\r\n0.030000000,NOTE,"'=1,""x"\r\n`);
  });

  it('gives no values for a transfer with an error', async () => {
    const { stdout, stderr } = await values('a.c10');
    expect(JSON.parse(stdout).values).to.include({ N: 7 });
    expect(stderr).to.include('had errors');
  });

  it('reads a pipe, and ends quietly under head', async () => {
    const command = '"$0" "$1" decode <(cat long.pcap) --json | head -1; echo ${PIPESTATUS[0]}';
    const { stdout, stderr } = await launch('bash', ['-c', command, process.execPath, OTE], {
      cwd: lab.folder,
    }).done;
    expect([stdout.split('\n').slice(1), stderr]).to.deep.equal([['0', ''], '']);
  });

  const MISTAKES = {
    'wire.ts is not a pcap, pcapng or Chapter 10 capture: it is text': ['wire.ts'],
    '--csv needs --messages FILE': ['a.pcap', '--csv'],
    'did you mean LEVEL?': ['a.pcap', '--messages', 'wire.ts', '--message', 'LEVL'],
    'rig.ts exports no message definition': ['a.pcap', '--messages', 'rig.ts'],
  };
  for (const [words, args] of Object.entries(MISTAKES)) {
    it(`refuses ${args.join(' ')}`, async () => {
      const { status, stderr } = await lab.ote('decode', ...args);
      expect([status, stderr.includes(words)], stderr).to.deep.equal([2, true]);
    });
  }
});
