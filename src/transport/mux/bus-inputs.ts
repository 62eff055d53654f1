import type { Layout } from '../../message/layout.js';
import { findMuxFailure } from '../../message/mux-header.js';
import { dataWordsOf, isTransmit, targetOf } from '../../message/mux-words.js';
import type { Input, Loss, Receiver, Side } from '../transport.js';
import type { BusTransfer } from './card.js';
import { frameOf, type Party, type Reading } from './monitor.js';

/** A terminal-to-terminal message is of one pair of ends, and no other sender's data is its own. */
const pairOf = (receive: number, transmit: number): number =>
  (1 + targetOf(receive)) * 4096 + targetOf(transmit);

/** The transfer as its receiver had it, where that is known to differ from what the monitor made of it. */
function asReceived({ words, wasAccepted, isTerminalToTerminal }: BusTransfer, reading: Reading): Reading {
  if (wasAccepted === undefined || wasAccepted === (reading.result === 'OK')) return reading;
  if (!wasAccepted) return { ...reading, result: 'NO_RESPONSE', data: [] };
  const start = isTerminalToTerminal ? 3 : 1;
  return { ...reading, result: 'OK', data: words.slice(start, start + dataWordsOf(words[0] ?? 0)) };
}

/** Hands a bus's transfers to its readers. Scripts see what the monitor saw; models, what their terminal took. */
export class BusInputs {
  readonly #inputs = { script: new Map<number, Input>(), model: new Map<number, Input>() };
  readonly #receiver: Receiver;
  readonly #newInput: () => Input;

  constructor(receiver: Receiver, newInput: () => Input) {
    this.#receiver = receiver;
    this.#newInput = newInput;
  }

  inputFor({ commands: [first = 0, second] }: Layout, side: Side): Input {
    const key = second === undefined ? targetOf(first) : pairOf(first, second);
    const inputs = this.#inputs[side];
    if (!inputs.has(key)) inputs.set(key, this.#newInput());
    return inputs.get(key) as Input;
  }

  transfer(transfer: BusTransfer, reading: Reading): void {
    const { script, model } = this.#inputs;
    for (const party of reading.parties) {
      this.#deliver(script, transfer, reading, party);
      if (model.size > 0)
        this.#deliver(
          model,
          transfer,
          isTransmit(party.command) ? reading : asReceived(transfer, reading),
          party,
        );
    }
  }

  loss(loss: Loss): void {
    for (const inputs of Object.values(this.#inputs))
      for (const input of inputs.values()) this.#receiver.loss(input, loss);
  }

  #deliver(inputs: ReadonlyMap<number, Input>, transfer: BusTransfer, reading: Reading, party: Party): void {
    this.#hand(inputs.get(targetOf(party.command)), transfer, reading, party);
    const isReceiverOfPair = transfer.isTerminalToTerminal && party === reading.parties[0];
    if (isReceiverOfPair)
      this.#hand(inputs.get(pairOf(party.command, transfer.words[1] ?? 0)), transfer, reading, party);
  }

  #hand(input: Input | undefined, transfer: BusTransfer, reading: Reading, party: Party): void {
    if (!input) return;
    const frame = frameOf(transfer, reading, party);
    const failure = findMuxFailure(frame);
    if (failure === undefined) this.#receiver.frame(input, frame, transfer.endNs);
    else this.#receiver.failure(input, frame, transfer.endNs, failure);
  }
}
