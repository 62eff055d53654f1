import { addressOf, dataWordsOf, isBroadcast, isTransmit, STATUS_BITS } from '../../message/mux-words.js';
import type { BusCard, BusError, BusHost, BusOrder, BusTransfer } from './card.js';
import { idleNs, NO_RESPONSE_US, WORD_NS, type BusSettings } from './settings.js';
import { Terminal, type Reply, type Responder } from './terminal.js';
import { WireFaults, type Mishaps } from './wire-faults.js';

/** Terminals in other programs, by address. They come and go. */
export interface Guests {
  readonly terminals: ReadonlyMap<number, Responder>;
}

type Soon<T> = T | Promise<T>;

/** Simulated terminals answer at once, and then so does the whole transfer. */
function after<T, Result>(value: Soon<T>, next: (value: T) => Soon<Result>): Soon<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** One transfer as it unfolds on the wire. */
class Passage {
  readonly words: number[];
  readonly errors: BusError[] = [];
  idleNs = 0;
  wasAccepted: boolean | undefined;
  readonly #order: BusOrder;
  readonly #mishaps: Mishaps;
  readonly #terminals: ReadonlyMap<number, Responder>;
  readonly #responseUs: number;

  constructor(
    order: BusOrder,
    mishaps: Mishaps,
    terminals: ReadonlyMap<number, Responder>,
    responseUs: number,
  ) {
    this.words = order.commands.slice();
    this.#order = order;
    this.#mishaps = mishaps;
    this.#terminals = terminals;
    this.#responseUs = responseUs;
  }

  /** All ten formats are this: data from the controller or a transmitting terminal, then perhaps a receiver's status. */
  run(): Soon<void> {
    const { commands, data } = this.#order;
    const first = commands[0] as number;
    const last = commands[1] ?? first;
    if (this.#mishaps.badParityIn === 'command') this.#flag('invalidWord');
    if (!isTransmit(last)) return this.#deliver(first, this.#send(data, first));
    return after(this.#ask(last, []), (reply) => {
      const sent = reply && reply.length > 1 ? this.#send(reply.slice(1), last) : [];
      return commands.length > 1 ? this.#deliver(first, sent) : undefined;
    });
  }

  #deliver(command: number, data: readonly number[]): Soon<void> {
    return after(this.#ask(command, data), (reply) => {
      if (!reply || reply.length === 1) return;
      this.#flag('wordCountError');
      this.words.push(...reply.slice(1));
    });
  }

  #flag(error: BusError): void {
    if (!this.errors.includes(error)) this.errors.push(error);
  }

  #send(intended: readonly number[], command: number): readonly number[] {
    const { extraWords, badParityIn } = this.#mishaps;
    const length = Math.max(0, intended.length + extraWords);
    const data = extraWords === 0 ? intended : Array.from({ length }, (_, i) => intended[i] ?? 0);
    if (data.length !== dataWordsOf(command)) this.#flag('wordCountError');
    if (badParityIn === 'data') this.#flag('invalidWord');
    for (const word of data) this.words.push(word);
    return data;
  }

  #tell(rt: number, command: number, data: readonly number[]): Soon<Reply> {
    const { isDead, badParityIn, silent, forcedBits } = this.#mishaps;
    const isHeard = !isDead && badParityIn !== 'command' && !silent.includes(rt) && this.#terminals.has(rt);
    const isCorrupt = badParityIn === 'data' && data.length > 0;
    const isBusy = ((forcedBits[rt] ?? 0) & STATUS_BITS.BUSY) !== 0;
    if (!isTransmit(command))
      this.wasAccepted ||= isHeard && !isCorrupt && !isBusy && data.length === dataWordsOf(command);
    if (!isHeard) return undefined;
    return this.#terminals
      .get(rt)
      ?.hear({ line: this.#order.line, command, data, isCorrupt, forcedBits: forcedBits[rt] ?? 0 });
  }

  /** Lets the terminal hear the command, and puts its status on the wire. */
  #ask(command: number, data: readonly number[]): Soon<Reply> {
    const address = addressOf(command);
    if (!isBroadcast(command))
      return after(this.#tell(address, command, data), (reply) => this.#await(address, reply));
    const transmitter = addressOf(this.#order.commands[1] ?? command);
    for (const rt of this.#terminals.keys()) if (rt !== transmitter) void this.#tell(rt, command, data);
    if (this.#mishaps.isDead) this.#flag('syncError');
    return undefined;
  }

  #await(address: number, reply: Reply): Reply {
    const delayUs = this.#mishaps.responseUs[address] ?? this.#responseUs;
    if (reply?.[0] === undefined || delayUs > NO_RESPONSE_US) {
      this.#flag('responseTimeout');
      // A late reply is not listened to, but the bus is not free until it has ended.
      this.idleNs += reply ? idleNs(delayUs) + reply.length * WORD_NS : idleNs(NO_RESPONSE_US);
      return undefined;
    }
    if (this.#mishaps.badParityIn === 'status') this.#flag('invalidWord');
    if (addressOf(reply[0]) !== address) this.#flag('formatError');
    this.idleNs += idleNs(delayUs);
    this.words.push(reply[0]);
    return reply;
  }
}

/** Buses A and B with their terminals, simulated word by word. */
export class SimulatedWire implements BusCard {
  readonly faults = new WireFaults();
  readonly #responseUs: number;
  readonly #own: ReadonlyMap<number, Responder>;
  readonly #guests: Guests | undefined;

  constructor(settings: BusSettings, host: BusHost, guests?: Guests) {
    this.#responseUs = settings.responseUs;
    this.#own = new Map(
      host.terminals.map((rt) => [rt, new Terminal(rt, (command) => host.dataFor(command))]),
    );
    this.#guests = guests;
  }

  transfer(order: BusOrder, startNs: number): BusTransfer | Promise<BusTransfer> {
    const terminals = this.#guests ? new Map([...this.#own, ...this.#guests.terminals]) : this.#own;
    const passage = new Passage(order, this.faults.draw(order, startNs), terminals, this.#responseUs);
    const result = (): BusTransfer => ({
      line: order.line,
      startNs,
      endNs: startNs + passage.words.length * WORD_NS + passage.idleNs,
      words: passage.words,
      isTerminalToTerminal: order.commands.length > 1,
      errors: passage.errors,
      wasAccepted: passage.wasAccepted,
    });
    return after(passage.run(), result);
  }
}
