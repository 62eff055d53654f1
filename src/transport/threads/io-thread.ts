import { Worker, type MessagePort } from 'node:worker_threads';
import { messageOf, RigError } from '../../errors.js';
import type { SocketFacts } from '../transport.js';
import type { FinalReport, ThreadMessage } from './protocol.js';

export interface ThreadEvents {
  doorbell(): void;
  warning(text: string): void;
  fault(error: RigError): void;
}

/** The script's side of one I/O thread: its start, its death and its end. */
export class IoThread {
  /** Rejects with a `RigError` if a socket cannot be opened. */
  readonly ready: Promise<readonly SocketFacts[]>;
  /** What it reported when told to stop; nothing if it died. */
  readonly stopped: Promise<FinalReport | undefined>;
  readonly worker: Worker;
  #running = false;

  constructor(role: 'sender' | 'listener', workerData: object, ports: MessagePort[], events: ThreadEvents) {
    // No execArgv: the thread needs none of the loaders that the process was started with.
    const options = { workerData, transferList: ports, execArgv: [], name: `ote-${role}` };
    const worker = new Worker(new URL(`./${role}-thread.js`, import.meta.url), options);
    this.worker = worker;
    let finish: (report?: FinalReport) => void;
    this.stopped = new Promise((resolve) => (finish = resolve));
    this.ready = new Promise((resolve, reject) => {
      const die = (cause: unknown): void => {
        const error = new RigError(`The ${role} thread died: ${messageOf(cause)}`, { cause });
        if (this.#running) events.fault(error);
        this.#running = false;
        reject(error);
        finish();
      };
      worker.on('error', die).on('exit', (code) => die(`it exited with status ${code}`));
      worker.on('message', (message: ThreadMessage) => {
        if (message === null) return events.doorbell();
        if (message.kind === 'warning') return events.warning(message.text);
        this.#running = message.kind === 'ready';
        if (message.kind === 'ready') resolve(message.sockets);
        else if (message.kind === 'refused') reject(new RigError(message.reason));
        else finish(message.report);
      });
    });
  }

  get isRunning(): boolean {
    return this.#running;
  }

  /** Ends the thread, which closes its sockets. */
  async terminate(): Promise<void> {
    this.#running = false;
    await this.worker.terminate();
  }
}
