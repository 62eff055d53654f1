const PENDING = 0;
const RUNG = 1;
/** A wake-up costs both threads as much as many records, so after this many at once the bell rests for a millisecond. */
const CROWD = 8;

/** Tells a thread that lives on its event loop that a ring has records, with one message for any number of them. */
export class Doorbell {
  readonly memory: SharedArrayBuffer;
  /** The first word is not zero if anything was pushed since the last `clear`. */
  readonly flags: Int32Array;

  constructor(memory = new SharedArrayBuffer(8)) {
    this.memory = memory;
    this.flags = new Int32Array(memory);
  }

  /** For a producer, after a push. */
  ring(port: { postMessage(message: null): void }): void {
    Atomics.store(this.flags, PENDING, 1);
    if (Atomics.exchange(this.flags, RUNG, 1) === 0) port.postMessage(null);
  }

  /** For the consumer: whether anything was pushed since the last `clear`. */
  get isPending(): boolean {
    return this.flags[PENDING] !== 0;
  }

  /** For the consumer, before it drains. */
  clear(): void {
    Atomics.store(this.flags, PENDING, 0);
  }

  /** For the consumer, on the message. The bell stays mute for the rest of this turn, so a flood cannot starve timers. */
  answer(drain: () => number): void {
    const rearm = (): void => {
      Atomics.store(this.flags, RUNG, 0);
      if (Atomics.load(this.flags, PENDING) !== 0) drain();
    };
    if (drain() < CROWD) setImmediate(rearm);
    else setTimeout(rearm, 1);
  }
}
