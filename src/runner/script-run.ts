import type { CaseRole } from '../results/events.js';
import type { CaseHeader, Verdict } from '../results/run.js';
import type { RigEnvironment } from '../runtime/environment.js';
import type { Injection } from '../runtime/injection.js';
import type { MessageRequestor } from '../runtime/requestor.js';
import { toMs } from '../time/clock.js';
import { CaseRecord, type Emit } from './case-record.js';
import { createContext, type TestContext } from './context.js';
import type { CaseDeclaration, ScriptDeclaration } from './declarations.js';
import type { Halt } from './halt.js';
import type { Inputs } from './inputs.js';
import type { RealTimers } from './real-timers.js';
import type { Stage } from './stage.js';
import { Step } from './step.js';

export interface Session {
  readonly environment: RigEnvironment;
  readonly stage: Stage;
  readonly halt: Halt;
  readonly timers: RealTimers;
  readonly inputs: Inputs;
  readonly emit: Emit;
  /** For a case whose script sets no time limit either. */
  readonly timeoutMs: number;
}

/** Why a case is not to run, if it is not. */
export function skipReasonOf(
  script: ScriptDeclaration,
  { options, notApplicable }: CaseDeclaration,
): string | undefined {
  const skip = [notApplicable, options.skip, script.options.skip].find(Boolean);
  return skip === true ? 'skipped by its script' : (skip as string | undefined);
}

const hookHeader = ({ name, location }: CaseDeclaration): CaseHeader => ({
  name,
  requirements: [],
  location,
});

/** One run of one script. Its methods are called in order: `begin`, `runCase` for each case, `end`. */
export class ScriptRun {
  readonly #script: ScriptDeclaration;
  readonly #session: Session;
  readonly #requestor: MessageRequestor;
  readonly #context: TestContext;
  readonly #verdicts = new Set<Verdict>();
  readonly #injections: Injection[] = [];
  readonly #unselected: Set<CaseDeclaration>;
  #needsTeardown = false;
  #setupFailed = false;

  constructor(script: ScriptDeclaration, session: Session) {
    const { environment, stage } = session;
    this.#script = script;
    this.#unselected = new Set(script.cases);
    this.#session = session;
    this.#requestor = environment.createRequestor(script.name, stage);
    const inject: TestContext['inject'] = (target, fault) => {
      const injection = this.#requestor.inject(target, fault);
      this.#injections.push(injection);
      return injection;
    };
    this.#context = { ...createContext(this.#requestor, stage, environment.servicesFor(stage)), inject };
  }

  /** Setup and teardown run only if one of the `selected` cases will. */
  async begin(selected: readonly CaseDeclaration[]): Promise<void> {
    const { name, location, hooks } = this.#script;
    this.#session.emit({ kind: 'script-started', name, file: location.replace(/:\d+$/, '') });
    this.#needsTeardown =
      selected.some((testCase) => this.#findExcuse(testCase) === undefined) && !this.#session.halt.verdict;
    if (!this.#needsTeardown || !hooks.setup[0]) return;
    await this.#record('setup', hookHeader(hooks.setup[0]), async (record) => {
      this.#setupFailed = !(await this.#work(record, hooks.setup));
    });
  }

  async runCase(testCase: CaseDeclaration): Promise<Verdict> {
    const { halt, emit } = this.#session;
    const { hooks } = this.#script;
    const header = this.#headerOf(testCase);
    this.#unselected.delete(testCase);
    const unable = halt.verdict
      ? `not run: ${halt.reason}`
      : this.#setupFailed
        ? 'not run: setup failed'
        : undefined;
    const skipReason = this.#findExcuse(testCase) ?? unable;
    if (skipReason === undefined) {
      return this.#record('case', header, async (record) => {
        const fromSetup = this.#injections.length;
        await this.#work(record, [...hooks.setupEach, testCase]);
        await this.#tearDown(record, hooks.teardownEach, fromSetup);
      });
    }
    if (halt.verdict && skipReason === unable) this.#verdicts.add(halt.verdict);
    emit({ kind: 'case-started', role: 'case', header });
    emit({
      kind: 'case-ended',
      ending: {
        verdict: 'skipped',
        durationMs: 0,
        checkedNothing: false,
        skipReason,
        ...(testCase.notApplicable !== undefined && { notApplicable: true }),
      },
    });
    return 'skipped';
  }

  async end(): Promise<void> {
    const { teardown } = this.#script.hooks;
    if (this.#needsTeardown && teardown[0]) {
      await this.#record('teardown', hookHeader(teardown[0]), (record) =>
        this.#tearDown(record, teardown, 0),
      );
    }
    this.#requestor.release();
    await this.#session.environment.clear();
    this.#session.stage.endScript();
    const verdict =
      (['aborted', 'failed', 'passed'] as const).find((worst) => this.#verdicts.has(worst)) ?? 'skipped';
    const unselected = [...this.#unselected].map((testCase) => this.#headerOf(testCase));
    const inputs = {
      ...this.#session.inputs.takeFor(this.#script),
      ...(unselected.length > 0 && { unselected }),
    };
    this.#session.emit({ kind: 'script-ended', verdict, inputs });
  }

  #headerOf({ name, location, options: own }: CaseDeclaration): CaseHeader {
    const both = [this.#script.options, own];
    const requirements = [...new Set(both.flatMap((options) => options.requirements ?? []))];
    const expressions = both.flatMap((options) => options.applicability?.trim() || []);
    const applicability = expressions.length > 1 ? `(${expressions.join(') & (')})` : expressions[0];
    return { name, requirements, location, ...(applicability !== undefined && { applicability }) };
  }

  #findExcuse(testCase: CaseDeclaration): string | undefined {
    const needs = [...(this.#script.options.needs ?? []), ...(testCase.options.needs ?? [])];
    const lacking = needs.find((definition) => !this.#session.environment.has(definition));
    return skipReasonOf(this.#script, testCase) ?? (lacking && `this rig does not have ${lacking.name}`);
  }

  async #record(
    role: CaseRole,
    header: CaseHeader,
    run: (record: CaseRecord) => Promise<void>,
  ): Promise<Verdict> {
    const { emit, halt, stage, environment } = this.#session;
    const { name, location } = header;
    const record = new CaseRecord(name, role === 'case', emit);
    const problem = environment.timeline.enter({ script: this.#script.name, role, name });
    const startNs = environment.clock.nowNs();
    emit({ kind: 'case-started', role, header });
    stage.record = record;
    if (problem === undefined) await run(record);
    else record.error({ name: 'CaptureError', message: problem, stack: [location] });
    stage.record = undefined;
    record.close();
    if (record.wasHalted) record.error({ name: 'Stopped', message: halt.reason, stack: [] });
    const verdict = (record.wasHalted && halt.verdict) || (record.hasFailed ? 'failed' : 'passed');
    const checkedNothing = role === 'case' && verdict === 'passed' && !record.hasPoints;
    emit({
      kind: 'case-ended',
      ending: { verdict, durationMs: toMs(environment.clock.nowNs() - startNs), checkedNothing },
    });
    this.#verdicts.add(verdict);
    return verdict;
  }

  /** Runs steps in order until one does not reach its end. True if all did. */
  async #work(record: CaseRecord, steps: readonly CaseDeclaration[]): Promise<boolean> {
    for (const step of steps)
      if (!(await this.#perform(record, step, this.#session.halt.workSignal))) return false;
    return true;
  }

  /** Runs every step, last declared first, whatever happens to the others. Faults after the first `kept` are lifted. */
  async #tearDown(record: CaseRecord, steps: readonly CaseDeclaration[], kept: number): Promise<void> {
    const lift = (): void => this.#injections.splice(kept).forEach((injection) => injection.lift());
    lift();
    for (const step of steps.toReversed())
      await this.#perform(record, step, this.#session.halt.teardownSignal);
    lift();
  }

  async #perform(record: CaseRecord, declared: CaseDeclaration, halt: AbortSignal): Promise<boolean> {
    if (halt.aborted) {
      record.wasHalted = true;
      return false;
    }
    const { name, location, options, body } = declared;
    const timeoutMs = options.timeout ?? this.#script.options.timeout ?? this.#session.timeoutMs;
    const {
      stage,
      timers,
      environment: { clock },
    } = this.#session;
    const step = new Step(record, { label: `"${name}"`, location, timeoutMs, halt, clock, timers });
    return stage.perform(step, () => body(this.#context));
  }
}
