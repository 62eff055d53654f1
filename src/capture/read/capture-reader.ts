import { CaptureError } from '../../errors.js';
import type { Visitor } from '../records.js';
import { ByteSource } from './byte-source.js';
import { Chapter10, HEADER_BYTES, isChapter10Header, SYNC } from './chapter10.js';
import type { Container, Tools } from './container.js';
import { Dissector } from './dissector.js';
import { Findings } from './findings.js';
import { openPcap, PCAP_MAGICS } from './pcap.js';
import { Block, Pcapng } from './pcapng.js';

/** By the hexadecimal of their first bytes. */
const OTHER_FORMATS: Readonly<Record<string, string>> = {
  '504b0304': 'a ZIP archive; unpack it first',
  '28b52ffd': 'compressed with Zstandard; unpack it first, or use gzip',
  fd377a58: 'compressed with xz; unpack it first, or use gzip',
  '425a68': 'compressed with bzip2; unpack it first, or use gzip',
  '04224d18': 'compressed with LZ4; unpack it first, or use gzip',
  '736e6f6f70': 'a snoop capture; convert it with editcap',
  '474d4255': 'a Network Monitor capture; convert it with editcap',
  '34cdb2a1': 'a modified pcap file; convert it with editcap',
  '53514c697465': 'an SQLite database',
  '25504446': 'a PDF document',
  '89504e47': 'a PNG image',
};

function describeContent(head: Buffer): string {
  const hex = head.toString('hex');
  const known = Object.entries(OTHER_FORMATS).find(([magic]) => hex.startsWith(magic));
  if (known || head.length === 0) return known?.[1] ?? 'empty';
  const isText = /^(efbbbf|fffe|feff)/.test(hex) || /^[\t\n\r -~]+$/.test(head.toString('latin1'));
  return isText ? 'text' : `data that starts with ${hex.slice(0, 16)}`;
}

function openContainer(tools: Tools): Container {
  const { source, path } = tools;
  source.need(HEADER_BYTES);
  const head = source.buffer.subarray(source.at, Math.min(source.end, source.at + HEADER_BYTES));
  const magic = head.toString('hex', 0, 4);
  const pcap = PCAP_MAGICS[magic];
  if (pcap) return openPcap(tools, pcap);
  if (head.length >= 4 && head.readUInt32BE(0) === Block.SECTION) return new Pcapng(tools);
  // A first header with a wrong checksum is damage only if the length after its sync word is in order.
  const isChapter10 =
    head.length === HEADER_BYTES &&
    (isChapter10Header(head, 0) || (head.readUInt16LE(0) === SYNC && head.readUInt32LE(4) % 4 === 0));
  if (isChapter10) return new Chapter10(tools);
  const content =
    source.gzipProblem === undefined
      ? describeContent(head)
      : `a gzip file that cannot be unpacked (${source.gzipProblem})`;
  throw new CaptureError(`${path} is not a pcap, pcapng or Chapter 10 capture: it is ${content}`);
}

/** Streams a capture of any format to a visitor, in the order of the file and in flat memory. */
export class CaptureReader {
  readonly findings: Findings;
  readonly container: Container;
  readonly #source: ByteSource;
  readonly #dissector: Dissector;
  #isOpen = true;

  /** Throws a `CaptureError` for a file that is no capture. Without `warn`, damage is reported only to the visitor. */
  constructor(path: string, visitor: Visitor, warn?: (text: string) => void) {
    this.findings = new Findings(path, warn ?? (() => undefined));
    this.#source = new ByteSource(path);
    this.#dissector = new Dissector(visitor, this.findings, warn !== undefined);
    try {
      this.container = openContainer({
        path,
        source: this.#source,
        dissector: this.#dissector,
        findings: this.findings,
        visitor,
      });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** From 0 to 1; NaN for a pipe. */
  get progress(): number {
    return this.#source.progress;
  }

  /** Reads up to this many blocks or packets. False, with the file closed, once there are no more. */
  read(blocks = Infinity): boolean {
    try {
      for (let left = blocks; left > 0 && this.#isOpen; left--) if (!this.container.step()) this.#finish();
    } catch (error) {
      this.close();
      throw error;
    }
    return this.#isOpen;
  }

  close(): void {
    if (this.#isOpen) this.#source.close();
    this.#isOpen = false;
  }

  #finish(): void {
    const { gzipProblem, offset } = this.#source;
    if (gzipProblem !== undefined)
      this.findings.problem('gzip errors', offset, `the gzip stream is damaged or cut off (${gzipProblem})`);
    this.#dissector.finish();
    this.findings.finish();
    this.close();
  }
}
