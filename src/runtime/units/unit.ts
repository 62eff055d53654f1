import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { codeOf, RigError } from '../../errors.js';
import { settlesWithin, sleep, type Clock } from '../../time/clock.js';
import type { MessageSource } from '../requestor.js';
import type { UnitOptions } from '../rig.js';
import { spawnGroup, type ProcessGroup } from './process-group.js';

export type UnitEvent = { readonly unit: string } & (
  | { readonly kind: 'started'; readonly command: readonly string[] }
  | { readonly kind: 'output'; readonly text: string }
  | { readonly kind: 'exited'; readonly exitCode: number | null; readonly signal: string | null }
);

interface Host {
  readonly clock: Clock;
  readonly directory: string;
  readonly emit: (event: UnitEvent) => void;
  readonly warn: (text: string) => void;
  /** It ended after it was ready and before it was told to. */
  readonly died: (error: RigError) => void;
}

const RECENT_OUTPUT_CHARS = 16_384;
const LINES_QUOTED = 8;
/** How long the pipes of a process that has ended may take to give up its last words. */
const LAST_OUTPUT_MS = 200;

/** A unit under test in a process of its own. */
export class Unit {
  readonly #options: UnitOptions;
  readonly #host: Host;
  #group: ProcessGroup | undefined;
  #closed: Promise<unknown> = Promise.resolve();
  /** Resolves, with the exit in words, once its last output is in. */
  #ended: Promise<string> | undefined;
  #wasReady = false;
  #toldToStop = false;
  #recentOutput = '';
  #onOutput: (() => void) | undefined;

  constructor(options: UnitOptions, host: Host) {
    this.#options = options;
    this.#host = host;
  }

  /** Resolves when it is ready. After a rejection, `stop` must still be called. */
  async start(messages: MessageSource, signal?: AbortSignal): Promise<void> {
    const { name, ready: { timeoutMs = 10_000, delayMs = 0, message } = {} } = this.#options;
    const reader = message && messages.getMessageReader(message);
    const ended = (await this.#spawn()).ended.then((exit) => {
      throw this.#error(`Unit ${name} ${exit} before it was ready`);
    });
    const giveUp = new AbortController();
    const waiting = signal ? AbortSignal.any([signal, giveUp.signal]) : giveUp.signal;
    const late = sleep(this.#host.clock, timeoutMs, waiting).then(() => {
      throw this.#error(`Unit ${name} was not ready within ${timeoutMs} ms: ${this.#describeReadiness()}`);
    });
    const heard = new Promise((done) => (reader ? reader.transmissions$.subscribe(done) : done(true)));
    try {
      await Promise.race([Promise.all([this.#printedReady(), heard]), ended, late]);
      if (delayMs > 0) await Promise.race([sleep(this.#host.clock, delayMs, waiting), ended]);
      this.#wasReady = true;
    } finally {
      giveUp.abort();
    }
  }

  /** SIGTERM to it and its children, then SIGKILL to whatever is left. */
  async stop(): Promise<void> {
    const { name, stopTimeoutMs = 2000 } = this.#options;
    this.#toldToStop = true;
    this.#group?.signal('SIGTERM');
    if (this.#group && !(await settlesWithin(this.#host.clock, stopTimeoutMs, this.#closed))) {
      this.#host.warn(`Unit ${name} did not stop within ${stopTimeoutMs} ms of SIGTERM, and was killed`);
    }
    this.#killGroup();
    await this.#ended;
  }

  async #spawn(): Promise<{ ended: Promise<string> }> {
    const { name, command, args = [], cwd = '.', env } = this.#options;
    const folder = resolve(this.#host.directory, cwd);
    if (!existsSync(folder))
      throw new RigError(`Unit ${name} cannot start: its cwd ${folder} does not exist`);
    const group = spawnGroup(command, args, { cwd: folder, env: { ...process.env, ...env } });
    const { child } = group;
    await new Promise((spawned, failed) =>
      child.once('spawn', spawned).on('error', (cause) => {
        const missing = `${command} was not found from ${folder}; command is the program alone, and args hold the rest`;
        failed(
          new RigError(`Unit ${name} cannot start: ${codeOf(cause) === 'ENOENT' ? missing : cause.message}`, {
            cause,
          }),
        );
      }),
    );
    this.#group = group;
    this.#host.emit({ unit: name, kind: 'started', command: [command, ...args] });
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text: string) => this.#hear(text));
    this.#closed = new Promise((closed) => child.once('close', closed));
    this.#ended = new Promise((ended) =>
      child.once('exit', (code, signal) => ended(this.#exited(code, signal))),
    );
    return { ended: this.#ended };
  }

  async #exited(exitCode: number | null, signal: string | null): Promise<string> {
    const { name, stopTimeoutMs = 2000 } = this.#options;
    const expected = this.#toldToStop;
    // When it was told to stop, its children get their time too. Otherwise they must not outlive it.
    if (!expected) this.#killGroup();
    await settlesWithin(this.#host.clock, (expected ? stopTimeoutMs : 0) + LAST_OUTPUT_MS, this.#closed);
    this.#group?.child.stdout.destroy();
    this.#group?.child.stderr.destroy();
    this.#host.emit({ unit: name, kind: 'exited', exitCode, signal });
    const exit = exitCode === null ? `was killed by ${signal}` : `exited with status ${exitCode}`;
    const { stopExitCodes = [0, 143] } = this.#options;
    const isOrderly =
      exitCode === null ? ['SIGTERM', 'SIGKILL'].includes(signal ?? '') : stopExitCodes.includes(exitCode);
    // One that was already dying when it was told to stop looks just like one that stops badly.
    const when = expected
      ? 'at the end of the run (if it always stops so, see stopExitCodes)'
      : 'during the run';
    if (this.#wasReady && !(expected && isOrderly))
      this.#host.died(this.#error(`Unit ${name} ${exit} ${when}`));
    return exit;
  }

  #killGroup(): void {
    this.#group?.signal('SIGKILL');
    this.#group?.forget();
  }

  #hear(text: string): void {
    this.#host.emit({ unit: this.#options.name, kind: 'output', text });
    this.#recentOutput = this.#recentOutput.slice(-RECENT_OUTPUT_CHARS) + text;
    this.#onOutput?.();
  }

  #printedReady(): Promise<void> {
    const { output = '' } = this.#options.ready ?? {};
    return new Promise((done) => {
      this.#onOutput = () => {
        const found =
          typeof output === 'string' ? this.#recentOutput.indexOf(output) : this.#recentOutput.search(output);
        if (found < 0) return;
        this.#onOutput = undefined;
        done();
      };
      this.#onOutput();
    });
  }

  #describeReadiness(): string {
    const { output, message } = this.#options.ready ?? {};
    return this.#onOutput ? `it did not print ${String(output)}` : `${message?.name} was never received`;
  }

  #error(text: string): RigError {
    const lines = this.#recentOutput.trimEnd().split(/\r?\n/).slice(-LINES_QUOTED);
    const quoted = lines.map((line) => `\n  | ${line.slice(0, 300)}`).join('');
    return new RigError(this.#recentOutput.trim() === '' ? text : `${text}\nIts last output:${quoted}`);
  }
}
