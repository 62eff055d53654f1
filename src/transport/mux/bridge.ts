/** The UDP bridge through which other programs join a simulated bus. Its protocol is in docs/mil-std-1553.md. */
import type { RemoteInfo, Socket } from 'node:dgram';
import {
  BROADCAST,
  bytesOf,
  isBroadcast,
  isTransmit,
  MOST_DATA_WORDS,
  STATUS_BITS,
  wordsOf,
} from '../../message/mux-words.js';
import { NS_PER_MS, type Clock } from '../../time/clock.js';
import { resolveEndpoint } from '../udp/endpoint.js';
import { openSocket } from '../udp/socket.js';
import type { BusError, BusTransfer } from './card.js';
import type { BusSettings } from './settings.js';
import type { Station } from './station.js';
import type { Reply, Responder, Stimulus } from './terminal.js';
import type { Guests } from './wire.js';

const Kind = { JOIN: 1, JOINED: 2, COMMAND: 3, REPLY: 4, ORDER: 5, RESULT: 6 } as const;
const Flag = { BUS_B: 1, TERMINAL_TO_TERMINAL: 2 } as const;
const ERROR_FLAGS: Readonly<Record<BusError, number>> = {
  invalidWord: 4,
  syncError: 4,
  responseTimeout: 8,
  wordCountError: 16,
  formatError: 32,
  messageError: 32,
};
/** Room for a wrong word count on top of the longest right one. */
const MOST_WORDS = 2 * MOST_DATA_WORDS + 2;
const MOST_ORDERS_WAITING = 1000;
/** After a JOIN, no other program can take the address for this long. */
const HELD_NS = 1000 * NS_PER_MS;

interface Packet {
  readonly kind: number;
  readonly flags: number;
  /** Pairs an answer with its question. */
  readonly tag: number;
  readonly words: readonly number[];
}

export class Bridge implements Guests {
  readonly terminals = new Map<number, Responder>();
  readonly #settings: BusSettings;
  readonly #clock: Clock;
  readonly #station: Station;
  readonly #socket: Socket;
  readonly #warn: (text: string) => void;
  readonly #joins = new Map<number, { by: string; atNs: number }>();
  readonly #told = new Set<string>();
  /** The command that is waiting for its reply. The bus carries one at a time. */
  #asked: { tag: number; of: RemoteInfo; answer: (words: Reply) => void } | undefined;
  #lastTag = 0;
  #ordersWaiting = 0;

  static async open(
    settings: BusSettings,
    clock: Clock,
    station: Station,
    warn: (text: string) => void,
  ): Promise<Bridge> {
    const place = `The bridge of the bus ${settings.name}`;
    const local = await resolveEndpoint(settings.bridge ?? '', place);
    const socket = await openSocket({
      place,
      local,
      listen: { route: 0, channel: settings.name, shared: false },
    });
    return new Bridge(settings, clock, station, socket, warn);
  }

  private constructor(
    settings: BusSettings,
    clock: Clock,
    station: Station,
    socket: Socket,
    warn: (text: string) => void,
  ) {
    this.#settings = settings;
    this.#clock = clock;
    this.#station = station;
    this.#socket = socket;
    this.#warn = warn;
    socket.on('message', (bytes, from) => this.#take(bytes, from));
  }

  #take(bytes: Buffer, from: RemoteInfo): void {
    const [head = 0, tag, ...words] = wordsOf(bytes.subarray(0, 6 + 2 * MOST_WORDS));
    if (tag === undefined || bytes.length % 2 !== 0 || words.length > MOST_WORDS) {
      return this.#tell(`ignored a datagram that is not 2 to ${MOST_WORDS + 2} whole words`);
    }
    const packet = { kind: head >> 8, flags: head & 255, tag, words };
    if (packet.kind === Kind.JOIN) this.#join(packet, from);
    else if (packet.kind === Kind.ORDER) this.#order(packet, from);
    else if (packet.kind !== Kind.REPLY) this.#tell('ignored a datagram that is no JOIN, REPLY or ORDER');
    else if (
      this.#asked?.tag === tag &&
      this.#asked.of.port === from.port &&
      this.#asked.of.address === from.address
    ) {
      this.#asked.answer(words.length > 0 ? words : undefined);
    }
  }

  #join({ tag, words: wanted }: Packet, from: RemoteInfo): void {
    const [joiner, nowNs] = [`${from.address} ${from.port}`, this.#clock.nowNs()];
    const isFree = (rt: number): boolean => {
      const { by = joiner, atNs = 0 } = (this.terminals.has(rt) && this.#joins.get(rt)) || {};
      return (
        rt < BROADCAST && !this.#settings.terminals.includes(rt) && (by === joiner || nowNs - atNs > HELD_NS)
      );
    };
    const granted = wanted.filter(isFree);
    if (granted.length < wanted.length)
      this.#tell('refused a terminal address that is above 30, or that the rig or another program plays');
    for (const rt of granted) {
      this.#joins.set(rt, { by: joiner, atNs: nowNs });
      this.terminals.set(rt, { hear: (stimulus) => this.#relay(rt, from, stimulus) });
    }
    this.#send({ kind: Kind.JOINED, flags: 0, tag, words: granted }, from);
  }

  #relay(
    rt: number,
    to: RemoteInfo,
    { line, command, data, isCorrupt, forcedBits }: Stimulus,
  ): Reply | Promise<Reply> {
    // A terminal that is made busy must neither take nor give data, so it is not asked.
    if (forcedBits & STATUS_BITS.BUSY) return isCorrupt ? undefined : [(rt << 11) | forcedBits];
    const tag = (this.#lastTag = (this.#lastTag + 1) & 0xffff);
    const flags = (line === 'B' ? Flag.BUS_B : 0) | (isCorrupt ? ERROR_FLAGS.invalidWord : 0) | (rt << 3);
    this.#send({ kind: Kind.COMMAND, flags, tag, words: [command, ...data] }, to);
    if (isBroadcast(command)) return undefined;
    return new Promise((resolve) => {
      const answer = (reply: Reply): void => {
        cancel();
        this.#asked = undefined;
        resolve(reply?.map((word, i) => (i === 0 ? word | forcedBits : word)));
      };
      const giveUp = (): void => {
        if (this.#asked?.tag !== tag) return;
        // Waiting for it again and again would stall the bus for every other terminal.
        this.terminals.delete(rt);
        this.#tell(
          `had no reply from terminal ${rt} within ${this.#settings.bridgeTimeoutMs} ms; it is absent until it joins again`,
        );
        answer(undefined);
      };
      // If this thread was the one held up, the reply is in the socket, and is read before an immediate runs.
      const cancel = this.#clock.at(this.#clock.nowNs() + this.#settings.bridgeTimeoutMs * NS_PER_MS, () =>
        setImmediate(giveUp),
      );
      this.#asked = { tag, of: to, answer };
    });
  }

  #order({ flags, tag, words }: Packet, from: RemoteInfo): void {
    const commands = words.slice(0, flags & Flag.TERMINAL_TO_TERMINAL ? 2 : 1);
    const data = words.slice(commands.length);
    const shape =
      commands.map((command) => (isTransmit(command) ? 'T' : 'R')).join('') + (data.length > 0 ? '+' : '');
    if (this.#settings.controller !== 'external')
      return this.#tell("ignored an ORDER, since the bus's controller is not 'external'");
    if (!(flags & Flag.TERMINAL_TO_TERMINAL ? ['RT'] : ['R', 'R+', 'T']).includes(shape))
      return this.#tell('ignored an ORDER that is no 1553 format');
    if (this.#ordersWaiting >= MOST_ORDERS_WAITING) {
      this.#station.host.lose(1);
      return this.#tell(`dropped an ORDER, since ${MOST_ORDERS_WAITING} were waiting for the bus`);
    }
    this.#ordersWaiting++;
    this.#station.order(
      { line: flags & Flag.BUS_B ? 'B' : 'A', commands, data },
      ({ words: seen, errors }: BusTransfer) => {
        this.#ordersWaiting--;
        const resultFlags = errors.reduce((all, error) => all | ERROR_FLAGS[error], flags & 3);
        this.#send({ kind: Kind.RESULT, flags: resultFlags, tag, words: seen }, from);
      },
    );
  }

  /** A datagram that cannot be sent shows as a reply that does not come. */
  #send({ kind, flags, tag, words }: Packet, to: RemoteInfo): void {
    this.#socket.send(bytesOf([(kind << 8) | flags, tag, ...words]), to.port, to.address, () => undefined);
  }

  #tell(text: string): void {
    if (!this.#told.has(text)) this.#warn(`The bridge of the bus ${this.#settings.name} ${text}`);
    this.#told.add(text);
  }
}
