import { fork, type ChildProcess } from 'node:child_process';
import { HttpError } from '../http-error.js';
import type { Brief, FromRig, Question, ToRig } from './protocol.js';

/** A script that keeps its thread busy cannot answer. */
const ANSWER_MS = 5000;

/** The server's end of the line to the process that has its rig. Users' code never runs in the server itself. */
export class RigProcess {
  /** Gives how it ended, in words. */
  readonly exited: Promise<string>;
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, (answer: Extract<FromRig, { kind: 'answer' }> | undefined) => void>();
  #questions = 0;

  constructor(program: URL, brief: Brief, hear: (message: FromRig) => void) {
    // In a group of its own, Ctrl-C reaches only the server, which then stops it in order.
    this.#child = fork(program, {
      stdio: ['ignore', 2, 2, 'ipc'],
      detached: process.platform !== 'win32',
      execArgv: [],
    });
    this.#child.on('message', (message: FromRig) =>
      message.kind === 'answer' ? this.#waiting.get(message.id)?.(message) : hear(message),
    );
    this.exited = new Promise<string>((resolve) => {
      this.#child.on(
        'error',
        ({ message }) => this.#child.pid === undefined && resolve(`could not start: ${message}`),
      );
      this.#child.on('close', (code, signal) =>
        resolve(signal ? `was ended by ${signal}` : `exited with status ${code}`),
      );
    }).finally(() => this.#waiting.forEach((answer) => answer(undefined)));
    this.tell({ kind: 'begin', ...brief });
  }

  tell(message: ToRig): void {
    if (this.#child.connected) this.#child.send(message, () => undefined);
  }

  async ask(question: Question): Promise<unknown> {
    const id = this.#questions++;
    let timer: NodeJS.Timeout | undefined;
    const answer = await new Promise<Extract<FromRig, { kind: 'answer' }> | undefined>((resolve) => {
      timer = setTimeout(resolve, ANSWER_MS, undefined);
      this.#waiting.set(id, resolve);
      this.tell({ kind: 'ask', id, question });
    });
    clearTimeout(timer);
    this.#waiting.delete(id);
    if (!answer) throw new HttpError(503, 'The rig did not answer');
    if (answer.refusal !== undefined) throw new HttpError(400, answer.refusal);
    return answer.result;
  }

  /** Its units end with it, even if it has to be killed. */
  stop(reason: string, graceMs: number): Promise<string> {
    this.tell({ kind: 'stop', reason });
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), graceMs);
    return this.exited.finally(() => clearTimeout(timer));
  }
}
