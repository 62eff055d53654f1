/** The unit as remote terminal 5, through the bus's UDP bridge. Like its datagrams, its words are packed by hand. */
import { createSocket } from 'node:dgram';
import type { AirData, Controls } from './cockpit.js';
import { clamp, LIGHTS } from './ethernet.js';

const ADDRESS = 5;
const SUBADDRESS = { controls: 1, airValues: 2, airSource: 3 };
const [JOIN, JOINED, COMMAND, REPLY] = [1, 2, 3, 4];
const CORRUPT_DATA = 4;
const [MESSAGE_ERROR, BROADCAST_RECEIVED, BUSY] = [0x400, 0x10, 0x8];
const TRANSMIT_STATUS = 2;
/** The bridge forgets a terminal that once answers too late, until it joins again. */
const REJOIN_MS = 100;

function packWords(words: readonly number[]): Buffer {
  const bytes = Buffer.alloc(words.length * 2);
  words.forEach((word, i) => bytes.writeUInt16BE(word & 0xffff, i * 2));
  return bytes;
}

function unpackWords(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length >> 1 }, (_, i) => bytes.readUInt16BE(i * 2));
}

function airWords(
  subaddress: number,
  { valid, altitudeFeet, mach, outsideCelsius }: AirData,
): number[] | undefined {
  if (subaddress === SUBADDRESS.airSource) return unpackWords(Buffer.from('ADC-1\0\0\0', 'ascii'));
  if (subaddress !== SUBADDRESS.airValues) return undefined;
  const temperature = clamp(outsideCelsius * 4, -1024, 1023);
  return [
    clamp(altitudeFeet / 2.5, -32_768, 32_767),
    clamp(mach * 16_384, 0, 0xffff),
    (temperature << 5) | Number(valid),
  ];
}

export class Terminal {
  /** What it transmits. It answers busy until there is some. */
  airData: AirData | undefined;
  readonly #onControls: (controls: Controls) => void;
  #statusBits = 0;

  constructor(onControls: (controls: Controls) => void) {
    this.#onControls = onControls;
  }

  /** Resolves once the bridge has accepted it. */
  join(port: number, host: string): Promise<void> {
    const socket = createSocket('udp4');
    const send = (words: number[]): void => socket.send(packWords(words), port, host);
    const ask = (): void => send([JOIN << 8, 0, ADDRESS]);
    setInterval(ask, REJOIN_MS);
    ask();
    return new Promise((joined) =>
      socket.on('message', (datagram) => {
        const [head = 0, tag = 0, first = 0, ...data] = unpackWords(datagram);
        if (head >> 8 === JOINED && first === ADDRESS) joined();
        if (head >> 8 !== COMMAND) return;
        const reply = this.#hear(first, data, (head & CORRUPT_DATA) !== 0);
        if (first >> 11 === ADDRESS) send([REPLY << 8, tag, ...reply]);
      }),
    );
  }

  /** The status word and any data, or nothing for silence. */
  #hear(command: number, data: readonly number[], isCorrupt: boolean): number[] {
    const [transmits, subaddress, field] = [(command & 0x400) !== 0, (command >> 5) & 31, command & 31];
    const isMode = subaddress === 0 || subaddress === 31;
    const count = isMode ? field >> 4 : field || 32;
    const status = (bits: number): number => (ADDRESS << 11) | (this.#statusBits |= bits);
    if (isMode && transmits && field === TRANSMIT_STATUS) return [status(0)];
    this.#statusBits = command >> 11 === 31 ? BROADCAST_RECEIVED : 0;
    if (isCorrupt || data.length !== (transmits ? 0 : count)) {
      status(MESSAGE_ERROR);
      return [];
    }
    if (!transmits && subaddress === SUBADDRESS.controls && count === 2) {
      const [first = 0, second = 0] = data;
      this.#onControls({
        light: LIGHTS[second >> 14] ?? 'OFF',
        brightness: (first & 0xff) / 2,
        startTest: (second & 1) === 1,
      });
      return [status(0)];
    }
    if (!transmits || isMode) return [status(MESSAGE_ERROR)];
    if (!this.airData) return [status(BUSY)];
    const words = airWords(subaddress, this.airData);
    return words?.length === count ? [status(0), ...words] : [status(MESSAGE_ERROR)];
  }
}
