/** The rig's end of the line to its server. It never waits for the server, and sends less when that is slow. */
import { messageOf } from '../../errors.js';
import type { RunEvent } from '../../results/events.js';
import type { Halt } from '../../runner/halt.js';
import type { Prompt } from '../../runner/prompter.js';
import type { ProgressEvent } from '../../runner/served-rig.js';
import type { Monitor } from '../../runtime/watch/monitor.js';
import { hidePasswords } from '../../secrets.js';
import type { FromRig, Question, ToRig } from './protocol.js';

const TICK_MS = 50;
const TICKS_AN_OVERVIEW = 10;
/** Passed points give way first. */
const MOST_PASSES_A_TICK = 100;
const MOST_EVENTS_A_TICK = 1000;
const TOLD = new Set(['script-started', 'case-started', 'point', 'case-error', 'case-ended', 'run-error']);

export class Uplink {
  /** Without it, orders are refused. */
  drive: ((question: Extract<Question, { kind: 'drive' }>) => unknown) | undefined;
  readonly #monitor: Monitor;
  readonly #halt: Halt;
  #progress = { events: [] as ProgressEvent[], skipped: 0 };
  #isWatched = false;
  #isSending = false;
  #ticks = 0;
  #prompts = 0;
  #hasEnded = false;
  #onAnswer: ((answer: string) => void) | undefined;

  constructor(monitor: Monitor, halt: Halt) {
    this.#monitor = monitor;
    this.#halt = halt;
    process.on('disconnect', () => halt.stop('aborted', 'the run was aborted, since its server has gone'));
    setInterval(() => this.#isSending || this.#tick(), TICK_MS).unref();
  }

  tell(message: FromRig): Promise<void> {
    return new Promise((sent) =>
      process.connected ? process.send?.(message, undefined, {}, () => sent()) : sent(),
    );
  }

  hear(message: ToRig): void {
    if (message.kind === 'watch') {
      [this.#isWatched, this.#ticks] = [message.interest !== undefined, 0];
      this.#monitor.watch(message.interest ?? { messages: [], elements: [] });
    } else if (message.kind === 'ask') this.#answer(message.id, message.question);
    else if (message.kind === 'prompt-answer' && message.promptId === this.#prompts)
      this.#onAnswer?.(message.answer);
    else if (message.kind === 'stop') this.#halt.stop('aborted', message.reason);
  }

  report(event: RunEvent): void {
    if (event.kind === 'run-started') void this.tell({ kind: 'run-started', runId: event.header.id });
    // What comes after the verdict says that the store did not take it, and where the results are.
    const problem =
      event.kind === 'run-error'
        ? event.error.message
        : event.kind === 'warning' && this.#hasEnded && event.text;
    if (problem) void this.tell({ kind: 'problem', text: problem });
    this.#hasEnded ||= event.kind === 'run-ended';
    if (!TOLD.has(event.kind)) return;
    const { events } = this.#progress;
    if (
      events.length < (event.kind === 'point' && event.point.passed ? MOST_PASSES_A_TICK : MOST_EVENTS_A_TICK)
    )
      events.push(event as ProgressEvent);
    else if (event.kind === 'point') this.#progress.skipped++;
  }

  async prompt(prompt: Prompt, signal: AbortSignal): Promise<string> {
    signal.throwIfAborted();
    let stop = (): void => undefined;
    try {
      return await new Promise<string>((resolve, reject) => {
        signal.addEventListener('abort', (stop = () => reject(signal.reason as Error)));
        this.#onAnswer = resolve;
        this.#tick();
        void this.tell({
          kind: 'prompt',
          prompt: { ...prompt, id: ++this.#prompts, text: hidePasswords(prompt.text) },
        });
      });
    } finally {
      signal.removeEventListener('abort', stop);
      void this.tell({ kind: 'prompt' });
    }
  }

  /** After what is still to be told. */
  end(message: FromRig): Promise<void> {
    this.#tick();
    return this.tell(message);
  }

  #answer(id: number, question: Question): void {
    try {
      if (question.kind === 'drive' && !this.drive) throw new Error('The rig cannot be driven now');
      const result =
        question.kind === 'drive' ? this.drive?.(question) : this.#monitor.latest(question.message);
      void this.tell({ kind: 'answer', id, result });
    } catch (error) {
      void this.tell({ kind: 'answer', id, refusal: messageOf(error) });
    }
  }

  #tick(): void {
    const progress = this.#progress.events.length > 0 ? this.#progress : undefined;
    if (progress) this.#progress = { events: [], skipped: 0 };
    if (!this.#isWatched) return;
    const isWhole = this.#ticks++ % TICKS_AN_OVERVIEW === 0;
    const [values, overview] = [
      this.#monitor.takeValues(isWhole),
      isWhole ? this.#monitor.overview() : undefined,
    ];
    this.#isSending = true;
    void this.tell({ kind: 'tick', values, overview, progress }).then(() => (this.#isSending = false));
  }
}
