import { MessageChannel } from 'node:worker_threads';
import { RigError } from '../../errors.js';
import { QUEUED_COUNTERS, ToSender, type SenderCommand, type SenderData } from './protocol.js';
import { Ring } from './ring.js';

const CAPACITY_BYTES = 2 ** 20;
/** A second at a time, so that a process that was suspended does not take its sender for dead. */
const PATIENCE_SECONDS = 5;

/** The script's end of the way to the sender thread. It keeps order, and waits for room instead of dropping. */
export class SendQueue {
  readonly #ring = Ring.withCapacity(CAPACITY_BYTES);
  readonly #queued = new Int32Array(new SharedArrayBuffer(4 * QUEUED_COUNTERS));
  readonly #commands = new MessageChannel();

  get otherEnd(): Pick<SenderData, 'queue' | 'queued' | 'commands'> {
    return { queue: this.#ring.memory, queued: this.#queued, commands: this.#commands.port2 };
  }

  send(id: number, bytes: Uint8Array): void {
    this.#push(ToSender.SEND, id, bytes);
  }

  /** `id` is one that no message has, under which failures are counted. */
  sendRaw(id: number, route: number, bytes: Uint8Array): void {
    this.#push(ToSender.RAW, id, bytes, route);
  }

  command(command: SenderCommand): void {
    this.#commands.port1.postMessage(command);
    this.#push(ToSender.COMMAND, 'id' in command ? command.id : 0);
  }

  /** Returns once the sender has handled everything queued, and has handed over every local frame it stamped. */
  flush(): void {
    this.#push(ToSender.TELL_LOSSES, 0);
    while (!this.#ring.isEmpty) this.#waitForSender();
  }

  #push(kind: number, id: number, payload?: Uint8Array, value = 0): void {
    Atomics.add(this.#queued, id % QUEUED_COUNTERS, 1);
    while (!this.#ring.push(kind, id, value, payload)) this.#waitForSender();
    this.#ring.wakeConsumer();
  }

  #waitForSender(): void {
    for (let seconds = 0; seconds < PATIENCE_SECONDS; seconds++) if (this.#ring.waitForProgress(1000)) return;
    throw new RigError(`The sender thread has not answered for ${PATIENCE_SECONDS} s`);
  }
}
