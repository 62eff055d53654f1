import { setTimeout as pause } from 'node:timers/promises';
import type { Survey } from '../capture/survey.js';
import { CaptureError, messageOf, OteError, StoppedError, UsageError } from '../errors.js';
import { toJson } from '../message/values.js';
import type { Reporter, RunEvent } from '../results/events.js';
import { newRunHeader } from '../results/provenance.js';
import type { Recorder } from '../results/recorder.js';
import { RunBuilder } from '../results/run-builder.js';
import { totalsOf, type RunHeader, type RunResult } from '../results/run.js';
import { RigEnvironment } from '../runtime/environment.js';
import type { Rig } from '../runtime/rig.js';
import { sha256Of } from '../store/blobs.js';
import { recordOf } from './case-record.js';
import type { ScriptDeclaration } from './declarations.js';
import type { Halt } from './halt.js';
import { takeLoadedSources } from './loader.js';
import { refuseEmptySelection, runOnMocha } from './mocha-suite.js';
import { RealTimers } from './real-timers.js';
import { Stage } from './stage.js';
import { boundingOutput } from './unit-output.js';

const LEFT_TIMER =
  'A setTimeout of a script was still pending at the end; any check after it was never made. Await it, or use t.wait';

export interface RunOptions {
  readonly scripts: readonly ScriptDeclaration[];
  readonly rig: Rig;
  /** The folder of the rig file. */
  readonly rigDirectory: string;
  readonly grep?: RegExp;
  readonly timeoutMs: number;
  readonly record?: string;
  readonly replay?: Survey;
  /** Whether a replay may pass although the scripts sent something else than the recording holds. */
  readonly allowsDivergence?: boolean;
  readonly recorder: Recorder;
  readonly reporters: readonly Reporter[];
  readonly halt: Halt;
}

export interface RunOutcome {
  readonly run: RunResult;
  /** False if the rig could not be brought up. */
  readonly started: boolean;
  /** For each report that could not be made, why. */
  readonly reportFailures: readonly string[];
}

/** One run, from its first event to its verdict. The order of events is defined in docs/checks.md. */
class Run {
  readonly #options: RunOptions;
  readonly #builder: RunBuilder;
  readonly #stage = new Stage((error) => this.#fail(error));
  readonly #reportFailures = new Map<Reporter, string>();
  readonly #timers = new RealTimers(() => this.#stage.isInStep);
  #hasEnded = false;

  constructor(header: RunHeader, options: RunOptions) {
    this.#options = options;
    this.#builder = new RunBuilder(header, 'running');
    this.#emit({ kind: 'run-started', header });
  }

  async execute(): Promise<RunOutcome> {
    const { recorder, reporters, scripts } = this.#options;
    const onException = (error: unknown): void => this.#stage.blame(error, { stops: true });
    const onRejection = (error: unknown): void => this.#stage.blame(error, { stops: false });
    // The default of ten frames may not reach from a check's error back to the script.
    Error.stackTraceLimit = 40;
    process.on('uncaughtException', onException).on('unhandledRejection', onRejection);
    try {
      this.#keepSources();
      await recorder.started;
      const saved = recorder.saved.then(
        () => true,
        (error) => this.#halt(error, 'the results can no longer be stored'),
      );
      for (const { name, location } of scripts.filter(({ cases }) => cases.length === 0)) {
        this.#emit({ kind: 'warning', text: `${location}: script "${name}" has no test case` });
      }
      const started = await this.#runOnRig();
      // RxJS reports the error of a model's subscriber from a timer, which must fire before the verdict.
      await pause(1);
      if (this.#timers.isAnyLeftBehind) this.#emit({ kind: 'warning', text: LEFT_TIMER });
      this.#keepSources();
      this.#end();
      // A verdict that is not in the store is not a pass.
      if (!(await saved) && this.#builder.run.verdict === 'passed') this.#builder.run.verdict = 'failed';
      for (const reporter of reporters) {
        try {
          await reporter.onEnd(this.#builder.run);
        } catch (error) {
          this.#noteFailure(reporter, error);
        }
      }
      return { run: this.#builder.run, started, reportFailures: [...this.#reportFailures.values()] };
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
        signal: halt.workSignal,
        onWarning: (text) => this.#emit({ kind: 'warning', text }),
        onFault: (error) => this.#halt(error),
        onUnitEvent: boundingOutput((event) => this.#emit({ kind: 'unit', event })),
        onFirstUse: (definition) =>
          this.#keep('definition', definition.name, Buffer.from(JSON.stringify(toJson(definition)))),
      });
    } catch (error) {
      if (error instanceof StoppedError) return true;
      return this.#halt(error);
    }
    try {
      const session = {
        environment,
        stage: this.#stage,
        timers: this.#timers,
        halt,
        timeoutMs,
        emit: (event: RunEvent) => this.#emit(event),
      };
      await runOnMocha(scripts, grep, session, (error) => this.#halt(error));
    } catch (error) {
      this.#halt(error);
    }
    try {
      this.#emit({ kind: 'traffic', statistics: await environment.stop() });
    } catch (error) {
      this.#fail(error);
    }
    for (const divergence of environment.divergences) {
      const text = `The stimulus diverges from the recording: ${divergence}`;
      if (allowsDivergence) this.#emit({ kind: 'warning', text });
      else this.#fail(new CaptureError(`${text}. Record again, or use --allow-divergence`));
    }
    return true;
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

  #emit(event: RunEvent): void {
    this.#builder.add(event);
    if (!this.#hasEnded) this.#options.recorder.write(event);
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
    if (!this.#hasEnded) this.#emit({ kind: 'run-error', error: recordOf(error) });
  }

  /** The run cannot go on. */
  #halt(error: unknown, reason = messageOf(error).split('. Its last output')[0] ?? ''): false {
    const recorded = recordOf(error);
    this.#emit({
      kind: 'run-error',
      error: error instanceof OteError ? { ...recorded, stack: [] } : recorded,
    });
    this.#options.halt.stop('failed', reason);
    return false;
  }

  #keepSources(): void {
    for (const { path, content } of takeLoadedSources()) this.#keep('source', path, content);
  }

  #keep(kind: 'source' | 'definition', name: string, content: Uint8Array): void {
    const input = { name, sha256: sha256Of(content) };
    const kept = this.#builder.run[kind === 'source' ? 'sources' : 'definitions'];
    if (!kept.some((other) => other.sha256 === input.sha256 && other.name === name))
      this.#emit({ kind, input, content });
  }
}

/** Throws, with nothing stored, if there is nothing to run or the store cannot take the run. */
export async function runScripts(options: RunOptions): Promise<RunOutcome> {
  const { rig, recorder, scripts, grep, record, replay } = options;
  refuseEmptySelection(scripts, grep);
  const header = await newRunHeader({
    rig: rig.name,
    clock: rig.clock ?? 'real',
    branch: recorder.branch,
    grep: grep?.source ?? null,
    recording: record ?? null,
    replayOf: replay?.path ?? null,
  });
  return new Run(header, options).execute();
}
