import { Worker } from 'node:worker_threads';
import { messageOf, StoreError } from '../errors.js';
import type { Opening } from './opening.js';
import {
  COMMITTED,
  DONE,
  Ending,
  HURRIED,
  type Destination,
  type RecorderMessage,
} from './recorder-protocol.js';

/** About 30 ms of the store's work. */
const MOST_UNCOMMITTED = 800;
/** A store that commits nothing for this long is locked or broken, not merely behind. */
const PATIENCE_MS = 100;

/** Hands the events of one run to the thread that stores them. */
export class Recorder {
  /** The store is open and has the branch. Each of these rejects with a `StoreError` if the store fails first. */
  readonly opened: Promise<Opening>;
  /** The `run-started` event is committed. */
  readonly started: Promise<unknown>;
  /** The `run-ended` event, and so every event, is committed. */
  readonly saved: Promise<{ readonly undelivered?: string }>;
  readonly #worker: Worker;
  readonly #shared = new Int32Array(new SharedArrayBuffer(12));
  #written = 0;
  #stuckAt = -1;

  /** The thread loads its code at once, and touches no store before `open`. */
  constructor(notice: (text: string) => void) {
    const worker = new Worker(new URL('./recorder-thread.js', import.meta.url), {
      workerData: this.#shared,
      execArgv: [],
      name: 'ote-store',
    });
    this.#worker = worker.on(
      'message',
      (message: RecorderMessage) => message.kind === 'notice' && notice(message.text),
    );
    process.on('exit', this.#finishWriting);
    const stage = <Message extends RecorderMessage>(kind: Message['kind']): Promise<Message> => {
      const reached = new Promise<Message>((resolve, reject) => {
        const die = (cause: unknown): void =>
          reject(new StoreError(`The thread that writes the store died: ${messageOf(cause)}`, { cause }));
        worker.on('error', die).on('exit', (code) => die(`it exited with status ${code}`));
        worker.on('message', (message: RecorderMessage) => {
          if (message.kind === 'failed') reject(new StoreError(message.reason));
          else if (message.kind === kind) resolve(message as Message);
        });
      });
      // A failure is met at whichever stage is awaited first.
      reached.catch(() => undefined);
      return reached;
    };
    this.opened = stage<Extract<RecorderMessage, { kind: 'opened' }>>('opened');
    this.started = stage('started');
    this.saved = stage<Extract<RecorderMessage, { kind: 'saved' }>>('saved');
  }

  open(destination: Destination): Promise<Opening> {
    this.#worker.postMessage(destination);
    return this.opened;
  }

  /**
   * Each event leaves this thread at once, so it is stored even if the script then blocks or the process is killed.
   * It goes as JSON, which crosses to a thread several times faster than an object does.
   */
  write(json: string): void {
    this.#worker.postMessage(json);
    this.#written++;
    this.#keepPace();
  }

  /** Cuts the wait for a server short. */
  hurry(): void {
    Atomics.store(this.#shared, HURRIED, 1);
  }

  /** For a thread that can no longer await `saved`. False if the store has failed, or takes too long. */
  blockUntilSaved(): boolean {
    this.hurry();
    Atomics.wait(this.#shared, DONE, 0, 50 * PATIENCE_MS);
    return Atomics.load(this.#shared, DONE) === Ending.SAVED;
  }

  /** Slows a script that logs faster than the store can write, since a kill would lose the whole backlog. */
  #keepPace(): void {
    const committed = Atomics.load(this.#shared, COMMITTED);
    if (((this.#written - committed) | 0) <= MOST_UNCOMMITTED || committed === this.#stuckAt) return;
    if (Atomics.wait(this.#shared, COMMITTED, committed, PATIENCE_MS) === 'timed-out')
      this.#stuckAt = committed;
  }

  /** For a script that calls `process.exit`: what it had logged by then is kept. */
  readonly #finishWriting = (): void => {
    for (let done; (done = Atomics.load(this.#shared, COMMITTED)) !== this.#written;) {
      if (Atomics.wait(this.#shared, COMMITTED, done, 10 * PATIENCE_MS) === 'timed-out') return;
    }
  };

  async close(): Promise<void> {
    process.off('exit', this.#finishWriting);
    await this.#worker.terminate();
  }
}
