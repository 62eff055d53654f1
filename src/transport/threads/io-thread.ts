import { Worker, type MessagePort } from 'node:worker_threads';
import { messageOf, RigError } from '../../errors.js';
import type { Receiver } from '../transport.js';
import type { Mailroom } from './mailroom.js';
import type { ThreadMessage } from './protocol.js';

/** The script's side of one I/O thread: its start, its death and its end. */
export class IoThread<Facts, Report> {
  /** Rejects with a `RigError` if a socket cannot be opened. */
  readonly ready: Promise<Facts>;
  readonly #stopped: Promise<Report | undefined>;
  readonly #worker: Worker;
  readonly #mailroom: Mailroom;
  #isRunning = false;
  #die!: (cause: unknown) => void;

  constructor(
    role: 'sender' | 'listener' | 'bus',
    workerData: object,
    ports: MessagePort[],
    mailroom: Mailroom,
    receiver: Pick<Receiver, 'warning' | 'fault'>,
  ) {
    // No execArgv: the thread needs none of the loaders that the process was started with.
    const options = { workerData, transferList: ports, execArgv: [], name: `ote-${role}` };
    const worker = new Worker(new URL(`./${role}-thread.js`, import.meta.url), options);
    this.#worker = worker;
    this.#mailroom = mailroom;
    let finish: (report?: Report) => void;
    this.#stopped = new Promise((resolve) => (finish = resolve));
    this.ready = new Promise((resolve, reject) => {
      this.#die = (cause) => {
        const error = new RigError(`The ${role} thread died: ${messageOf(cause)}`, { cause });
        const wasRunning = this.#isRunning;
        this.#isRunning = false;
        if (wasRunning) receiver.fault(error);
        reject(error);
        finish();
      };
      worker.on('error', this.#die).on('exit', (code) => this.#die(`it exited with status ${code}`));
      worker.on('message', (message: ThreadMessage<Facts, Report>) => {
        if (message === null) return mailroom.answer();
        if (message.kind === 'warning') return receiver.warning(message.text);
        this.#isRunning = message.kind === 'ready';
        if (message.kind === 'ready') resolve(message.facts);
        else if (message.kind === 'refused') reject(new RigError(message.reason));
        else finish(message.report);
      });
    });
  }

  get isRunning(): boolean {
    return this.#isRunning;
  }

  /** Ends it as dead once `beats` has stood still for that long. Counted in turns, so a suspended process is not taken for it. */
  watch(beats: Int32Array, seconds: number, cause: string): void {
    let [last, still] = [NaN, 0];
    const timer = setInterval(() => {
      still = this.#isRunning && last === (last = Atomics.load(beats, 0)) ? still + 1 : 0;
      if (still < seconds) return;
      this.#die(new Error(cause));
      void this.#worker.terminate();
    }, 1000).unref();
    void this.#stopped.then(() => clearInterval(timer));
  }

  post(command: object): void {
    this.#worker.postMessage(command);
  }

  /** Has `ask` tell it to stop, and ends it, which closes its sockets. There is no report from one that died. */
  async stop(ask: () => void): Promise<Report | undefined> {
    await this.ready.catch(() => undefined);
    try {
      if (!this.#isRunning) return undefined;
      ask();
      return await this.#stopped;
    } finally {
      this.#mailroom.drain();
      await this.#worker.terminate();
    }
  }
}
