import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { Survey } from '../capture/survey.js';
import { CaptureError, messageOf, OteError, StoppedError, UsageError } from '../errors.js';
import type { Reporter, RunEvent } from '../results/events.js';
import { newRunHeader } from '../results/provenance.js';
import type { Recorder } from '../results/recorder.js';
import { RunBuilder } from '../results/run-builder.js';
import { totalsOf, type Input, type RunHeader, type RunResult } from '../results/run.js';
import { keepUnsavedRun } from '../results/unsaved-run.js';
import { callerLocation } from '../runtime/location.js';
import { RigEnvironment, type Watcher } from '../runtime/environment.js';
import type { Rig } from '../runtime/rig.js';
import { hidePasswords } from '../secrets.js';
import { ProductLine } from '../store/model/product-line.js';
import { recordOf } from './case-record.js';
import type { ScriptDeclaration } from './declarations.js';
import type { Halt } from './halt.js';
import { Inputs } from './inputs.js';
import { refuseEmptySelection, runOnMocha } from './mocha-suite.js';
import { RealTimers } from './real-timers.js';
import { Stage } from './stage.js';
import { boundingOutput } from './unit-output.js';
import { Watchdog, type Cause } from './watchdog.js';
import { inView } from './view.js';

/** A subscriber that was left behind can fail on every frame. */
const MOST_ERRORS = 100;
const LEFT_TIMER =
  'A setTimeout of a script was still pending at the end; any check after it was never made. Await it, or use t.wait';

export interface RunOptions {
  readonly scripts: readonly ScriptDeclaration[];
  readonly rig: Rig;
  /** The folder of the rig file. */
  readonly rigDirectory: string;
  readonly grep?: RegExp;
  readonly view?: string;
  readonly timeoutMs: number;
  readonly record?: string;
  readonly replay?: Survey;
  /** What to call the capture, if not by its path. */
  readonly replayOf?: string;
  /** Whether a replay may pass although the scripts sent something else than the recording holds. */
  readonly allowsDivergence?: boolean;
  readonly recorder: Recorder;
  readonly reporters: readonly Reporter[];
  readonly halt: Halt;
  readonly watcher?: Watcher;
  /** Who asked for the run, if not the user of this process. */
  readonly user?: string;
  /** Ends the process in the middle of a script that cannot be stopped. The run is stored by then. */
  readonly abandon: (run: RunResult, cause: Cause) => void;
  /** Takes the scripts through their cases. Default: a Mocha of our own. */
  readonly drive?: typeof runOnMocha;
}

export interface RunOutcome {
  readonly run: RunResult;
  /** False if the rig could not be brought up. */
  readonly started: boolean;
  /** For each report that could not be made, and a server that did not get the whole run, why. */
  readonly failures: readonly string[];
}

/** One run, from its first event to its verdict. The order of events is defined in docs/checks.md. */
class Run {
  readonly #options: RunOptions;
  readonly #builder: RunBuilder;
  readonly #stage = new Stage((error) => this.#fail(error));
  readonly #reportFailures = new Map<Reporter, string>();
  readonly #timers = new RealTimers(this.#stage);
  readonly #inputs = new Inputs((event) => this.#emit(event));
  readonly #failures = new Set<string>();
  #environment: RigEnvironment | undefined;
  #hasEnded = false;

  constructor(header: RunHeader, requirements: readonly Input[], options: RunOptions) {
    this.#options = options;
    this.#builder = new RunBuilder(header, 'running', {
      packsPasses: options.reporters.every(({ ignoresPasses }) => ignoresPasses),
    });
    this.#emit({ kind: 'run-started', header, requirements });
  }

  async execute(): Promise<RunOutcome> {
    const { recorder, reporters, scripts } = this.#options;
    const onException = (error: unknown): void => this.#blame(error, { stops: true });
    const onRejection = (error: unknown): void => this.#blame(error, { stops: false });
    // The default of ten frames may not reach from a check's error back to the script.
    Error.stackTraceLimit = 40;
    process.on('uncaughtException', onException).on('unhandledRejection', onRejection);
    try {
      this.#inputs.keepSources();
      await recorder.started;
      const saved = recorder.saved.catch((error) => this.#halt(error, 'the results can no longer be stored'));
      for (const { name, location } of scripts.filter(({ cases }) => cases.length === 0)) {
        this.#emit({ kind: 'warning', text: `${location}: script "${name}" has no test case` });
      }
      const watchdog = this.#startWatchdog();
      const started = await this.#runOnRig().finally(() => watchdog.close());
      // RxJS reports the error of a model's subscriber from a timer, which must fire before the verdict.
      await pause(1);
      if (this.#timers.isAnyLeftBehind) this.#emit({ kind: 'warning', text: LEFT_TIMER });
      this.#inputs.keepSources();
      this.#inputs.keepInterface();
      this.#end();
      const stored = await saved;
      if (!stored) this.#keepUnsaved();
      for (const reporter of reporters) {
        try {
          await reporter.onEnd(this.#builder.run, this.#inputs.contentOf);
        } catch (error) {
          this.#noteFailure(reporter, error);
        }
      }
      const failures = [...this.#reportFailures.values(), (stored || undefined)?.undelivered ?? []].flat();
      return { run: this.#builder.run, started, failures };
    } finally {
      this.#timers.close();
      process.off('uncaughtException', onException).off('unhandledRejection', onRejection);
    }
  }

  async #runOnRig(): Promise<boolean> {
    const { rig, rigDirectory, scripts, grep, timeoutMs, halt, record, replay, allowsDivergence } =
      this.#options;
    let environment: RigEnvironment;
    try {
      environment = await RigEnvironment.start(rig, {
        findRealWork: () => this.#findRealWork(),
        directory: rigDirectory,
        record,
        replay,
        watcher: this.#options.watcher,
        signal: halt.workSignal,
        onWarning: (text) => this.#emit({ kind: 'warning', text }),
        onFault: (error) => this.#halt(error),
        onUnitEvent: boundingOutput((event) => this.#emit({ kind: 'unit', event })),
        onUse: (definition) => this.#inputs.use(definition),
      });
    } catch (error) {
      if (error instanceof StoppedError) return true;
      return this.#halt(error);
    }
    this.#environment = environment;
    try {
      const session = {
        environment,
        stage: this.#stage,
        timers: this.#timers,
        inputs: this.#inputs,
        halt,
        timeoutMs,
        emit: (event: RunEvent) => this.#emit(event),
      };
      await (this.#options.drive ?? runOnMocha)(scripts, grep, session, (error) => this.#halt(error));
    } catch (error) {
      this.#halt(error);
    }
    try {
      this.#emit({ kind: 'traffic', statistics: await environment.stop() });
    } catch (error) {
      this.#fail(error);
    }
    if (record !== undefined && statSync(record, { throwIfNoEntry: false })?.isFile())
      this.#emit({ kind: 'recording', path: resolve(record) });
    for (const divergence of environment.divergences) {
      const text = `The stimulus diverges from the recording: ${divergence}`;
      if (allowsDivergence) this.#emit({ kind: 'warning', text, isDivergence: true });
      else this.#fail(new CaptureError(`${text}. Record again, or use --allow-divergence`));
    }
    return true;
  }

  #blame(error: unknown, options: { stops: boolean }): void {
    if (!this.#stage.isInScript && !(error instanceof StoppedError)) this.#environment?.recordFault(error);
    this.#stage.blame(error, options);
  }

  #startWatchdog(): Watchdog {
    const { halt } = this.#options;
    return new Watchdog({
      isOverdue: () => this.#stage.isOverdue,
      interrupt: (cause) => {
        this.#stage.interruptWith(
          () => cause !== 'time limit' && halt.stop('aborted', `the run was aborted by ${cause}`),
        );
        // Makes a reader's `get` look up.
        if (this.#environment) this.#environment.transport.pending[0] = 1;
      },
      abandon: (cause) => this.#abandon(cause),
    });
  }

  #findRealWork(): string | undefined {
    if (this.#stage.isUntimed) return 'a prompt was open';
    return this.#timers.isAnyPending ? 'a setTimeout of the script was pending' : undefined;
  }

  #end(): void {
    const { scripts, errors } = this.#builder.run;
    const { halt } = this.#options;
    if (halt.verdict === 'aborted') this.#fail(new StoppedError(halt.reason));
    const totals = totalsOf(scripts);
    if (!halt.verdict && scripts.every(({ verdict }) => verdict === 'skipped')) {
      this.#fail(new UsageError('No test case ran: all were skipped on this rig'));
    }
    // A pass is shown, not assumed: some case passed, and every script came to a good end.
    const isClean =
      errors.length === 0 && scripts.every(({ verdict }) => verdict === 'passed' || verdict === 'skipped');
    const verdict = halt.verdict ?? (isClean && totals.cases.passed > 0 ? 'passed' : 'failed');
    this.#emit({ kind: 'run-ended', verdict, endedAt: new Date().toISOString(), totals });
    this.#hasEnded = true;
  }

  /** The script's thread will never get to another turn, so nothing here can wait for one. */
  #abandon(cause: Cause): void {
    const [isLate, { run }] = [cause === 'time limit', this.#builder];
    const verdict = isLate ? 'failed' : 'aborted';
    const message = `The script kept its thread past ${isLate ? 'its time limit' : cause}, so the run ends here, without teardown`;
    const error = { name: isLate ? 'TimeLimit' : 'Stopped', message, stack: [callerLocation()] };
    if (this.#stage.record) {
      this.#emit({ kind: 'case-error', error });
      this.#emit({ kind: 'case-ended', ending: { verdict, durationMs: 0, checkedNothing: false } });
    }
    this.#emit({ kind: 'run-error', error });
    this.#emit({
      kind: 'run-ended',
      verdict,
      endedAt: new Date().toISOString(),
      totals: totalsOf(run.scripts),
    });
    for (const script of run.scripts)
      if (script.verdict === 'running') Object.assign(script, { verdict: 'interrupted' });
    this.#hasEnded = true;
    if (!this.#options.recorder.blockUntilSaved()) this.#keepUnsaved();
    this.#options.abandon(run, cause);
  }

  /** A verdict that is not in the store is not a pass. */
  #keepUnsaved(): void {
    const { run } = this.#builder;
    if (run.verdict === 'passed') run.verdict = 'failed';
    try {
      const path = keepUnsavedRun(run, this.#inputs.events);
      this.#emit({
        kind: 'warning',
        text: `The results are kept in ${path}; once the store works again, give that file to ote store import`,
      });
    } catch (error) {
      this.#emit({ kind: 'run-error', error: { ...recordOf(error), stack: [] } });
    }
  }

  #emit(given: RunEvent): void {
    const whole = JSON.stringify(given);
    const json = hidePasswords(whole);
    const event = json === whole ? given : (JSON.parse(json) as RunEvent);
    this.#builder.add(event);
    if (!this.#hasEnded) this.#options.recorder.write(json);
    for (const reporter of this.#options.reporters) {
      try {
        reporter.onEvent?.(event, this.#builder.run);
      } catch (error) {
        this.#noteFailure(reporter, error);
      }
    }
  }

  #noteFailure(reporter: Reporter, error: unknown): void {
    this.#reportFailures.set(reporter, `Could not write ${reporter.name}: ${messageOf(error)}`);
  }

  /** The run goes on, and cannot pass. Once the verdict is given, what scripts left running no longer counts. */
  #fail(error: unknown): void {
    const recorded = recordOf(error);
    const key = JSON.stringify(recorded);
    if (this.#hasEnded || this.#failures.has(key) || this.#failures.size >= MOST_ERRORS) return;
    this.#failures.add(key);
    this.#emit({ kind: 'run-error', error: recorded });
  }

  /** The run cannot go on. */
  #halt(error: unknown, reason = messageOf(error).split('\n', 1)[0] ?? ''): false {
    const recorded = recordOf(error);
    this.#emit({
      kind: 'run-error',
      error: error instanceof OteError ? { ...recorded, stack: [] } : recorded,
    });
    this.#options.halt.stop('failed', reason);
    return false;
  }
}

/** Throws, with nothing stored, if there is nothing to run or the store cannot take the run. */
export async function runScripts(options: RunOptions): Promise<RunOutcome> {
  const { rig, recorder, grep, view, record, replay, replayOf = replay?.path } = options;
  const { branch, productLine, requirements } = await recorder.opened;
  const scripts =
    view === undefined ? options.scripts : inView(options.scripts, view, new ProductLine(productLine));
  refuseEmptySelection(scripts, grep);
  const header = await newRunHeader({
    rig: rig.name,
    clock: rig.clock ?? 'real',
    branch,
    view: view ?? null,
    grep: grep?.source ?? null,
    recording: record ?? null,
    replayOf: replayOf ?? null,
  });
  return new Run({ ...header, user: options.user ?? header.user }, requirements, {
    ...options,
    scripts,
  }).execute();
}
