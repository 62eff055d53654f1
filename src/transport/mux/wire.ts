import { addressOf, dataWordsOf, isBroadcast, isTransmit } from '../../message/mux-words.js';
import type { BusCard, BusError, BusHost, BusOrder, BusTransfer } from './card.js';
import { idleNs, NO_RESPONSE_US, WORD_NS, type BusSettings } from './settings.js';
import { Terminal, type Reply, type Responder } from './terminal.js';
import { WireFaults, type Mishaps } from './wire-faults.js';

/** Terminals in other programs, by address. They come and go. */
export interface Guests {
  readonly terminals: ReadonlyMap<number, Responder>;
}

/** Yields each reply that it must wait for. Simulated terminals answer at once, and then so does the whole transfer. */
type Steps<Result> = Generator<Promise<Reply>, Result, Reply>;

function drive<Result>(steps: Steps<Result>, reply?: Reply): Result | Promise<Result> {
  const step = steps.next(reply);
  return step.done ? step.value : step.value.then((next) => drive(steps, next));
}

/** One transfer as it unfolds on the wire. */
class Passage {
  readonly words: number[];
  readonly errors = new Set<BusError>();
  idleNs = 0;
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
    this.words = [...order.commands];
    this.#order = order;
    this.#mishaps = mishaps;
    this.#terminals = terminals;
    this.#responseUs = responseUs;
  }

  /** All ten formats are this: data from the controller or a transmitting terminal, then perhaps a receiver's status. */
  *run(): Steps<void> {
    const [first = 0, second] = this.#order.commands;
    const transmit = second ?? (isTransmit(first) ? first : undefined);
    if (this.#mishaps.badParityIn === 'command') this.errors.add('invalidWord');
    let data = this.#order.data;
    if (transmit !== undefined) {
      const reply = yield* this.#ask(transmit, []);
      data = reply?.slice(1) ?? [];
      if (data.length > 0) data = this.#send(data, transmit);
    } else {
      data = this.#send(data, first);
    }
    if (transmit === first) return;
    const surplus = (yield* this.#ask(first, data))?.slice(1) ?? [];
    if (surplus.length > 0) this.errors.add('wordCountError');
    this.words.push(...surplus);
  }

  #send(intended: readonly number[], command: number): readonly number[] {
    const { extraWords, badParityIn } = this.#mishaps;
    const length = Math.max(0, intended.length + extraWords);
    const data = extraWords === 0 ? intended : Array.from({ length }, (_, i) => intended[i] ?? 0);
    if (data.length !== dataWordsOf(command)) this.errors.add('wordCountError');
    if (badParityIn === 'data') this.errors.add('invalidWord');
    this.words.push(...data);
    return data;
  }

  /** Lets the terminal hear the command, and puts its status on the wire. */
  *#ask(command: number, data: readonly number[]): Steps<Reply> {
    const { isDead, badParityIn, silent, forcedBits, responseUs } = this.#mishaps;
    const isHeard = !isDead && badParityIn !== 'command';
    const address = addressOf(command);
    const hear = (rt: number): Reply | Promise<Reply> => {
      const isCorrupt = badParityIn === 'data' && data.length > 0;
      const stimulus = {
        line: this.#order.line,
        command,
        data,
        isCorrupt,
        forcedBits: forcedBits.get(rt) ?? 0,
      };
      return isHeard && !silent.has(rt) ? this.#terminals.get(rt)?.hear(stimulus) : undefined;
    };
    if (isBroadcast(command)) {
      const transmitter = addressOf(this.#order.commands[1] ?? command);
      for (const rt of this.#terminals.keys()) if (rt !== transmitter) void hear(rt);
      if (isDead) this.errors.add('syncError');
      return undefined;
    }
    const answer = hear(address);
    const reply = answer instanceof Promise ? yield answer : answer;
    const delayUs = responseUs.get(address) ?? this.#responseUs;
    if (reply?.[0] === undefined || delayUs > NO_RESPONSE_US) {
      this.errors.add('responseTimeout');
      // A late reply is not listened to, but the bus is not free until it has ended.
      this.idleNs += reply ? idleNs(delayUs) + reply.length * WORD_NS : idleNs(NO_RESPONSE_US);
      return undefined;
    }
    if (badParityIn === 'status') this.errors.add('invalidWord');
    if (addressOf(reply[0]) !== address) this.errors.add('formatError');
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
      errors: [...passage.errors],
    });
    const running = drive(passage.run());
    return running ? running.then(result) : result();
  }
}
