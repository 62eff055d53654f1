/*
 * A frame that the script's thread writes while an I/O thread copies it: a sequence lock. VERSION is odd during
 * a change, and a copy counts only if VERSION was even and the same before and after it. A script that writes
 * without pause would starve the copier, so the copier raises WANTED and the writer stands aside until it is done.
 */
const VERSION = 0;
const WANTED = 1;
const LOCK_BYTES = 8;

/** Bounds each side's wait for the other, which may have been descheduled or have died. */
const PATIENCE_MS = 50;
const RETRY_MS = 0.02;

/** x86 keeps stores in program order, so there a plain store does the job of an atomic one at a tenth of the cost. */
const ORDERED_STORES = process.arch === 'x64' || process.arch === 'ia32';

export class SharedFrame {
  readonly memory: SharedArrayBuffer;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  /** Brackets a change with `endChange`, to which it hands its result. Nothing between them may throw. */
  readonly beginChange: () => number;
  endChange: (version: number) => void;
  readonly #lock: Int32Array;

  static holding(bytes: Uint8Array): SharedFrame {
    const frame = new SharedFrame(new SharedArrayBuffer(LOCK_BYTES + bytes.length));
    frame.bytes.set(bytes);
    return frame;
  }

  constructor(memory: SharedArrayBuffer) {
    const lock = new Int32Array(memory, 0, 2);
    this.memory = memory;
    this.bytes = new Uint8Array(memory, LOCK_BYTES);
    this.view = new DataView(memory, LOCK_BYTES);
    this.#lock = lock;
    const standAside = (): unknown => Atomics.wait(lock, WANTED, 1, PATIENCE_MS);
    // Closures, not methods: the optimiser then treats the lock's address as a constant in each `set`.
    this.beginChange = ORDERED_STORES
      ? () => {
          if (lock[WANTED] !== 0) standAside();
          return (lock[VERSION] = ((lock[VERSION] as number) + 1) | 0);
        }
      : () => {
          if (lock[WANTED] !== 0) standAside();
          Atomics.add(lock, VERSION, 1);
          return Atomics.load(lock, VERSION);
        };
    this.endChange = ORDERED_STORES
      ? (version) => {
          lock[VERSION] = (version + 1) | 0;
        }
      : (version) => {
          Atomics.store(lock, VERSION, (version + 1) | 0);
        };
  }

  /** Calls back after each change. It must come before anything takes hold of `endChange`. */
  observeChanges(onChange: () => void): void {
    const { endChange } = this;
    this.endChange = (version) => {
      endChange(version);
      onChange();
    };
  }

  /** Replaces the whole frame in one change. */
  replace(bytes: Uint8Array): void {
    const version = this.beginChange();
    this.bytes.set(bytes);
    this.endChange(version);
  }

  /** Copies the frame as it was between two changes. False if the writer is stuck in the middle of one. */
  copyTo(target: Uint8Array): boolean {
    if (this.#tryCopy(target)) return true;
    const lock = this.#lock;
    Atomics.store(lock, WANTED, 1);
    let copied = this.#tryCopy(target) || this.#tryCopy(target);
    for (const start = performance.now(); !copied && performance.now() - start < PATIENCE_MS;) {
      // Sleeps, because the writer may need this very core to finish its change.
      Atomics.wait(lock, WANTED, 1, RETRY_MS);
      copied = this.#tryCopy(target);
    }
    Atomics.store(lock, WANTED, 0);
    Atomics.notify(lock, WANTED);
    return copied;
  }

  #tryCopy(target: Uint8Array): boolean {
    const version = Atomics.load(this.#lock, VERSION);
    if ((version & 1) !== 0) return false;
    target.set(this.bytes);
    // A read-modify-write, so that on a weakly ordered processor the copy cannot be moved after it.
    return Atomics.compareExchange(this.#lock, VERSION, version, version) === version;
  }
}
