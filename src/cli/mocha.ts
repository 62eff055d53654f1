/** For `mocha --require ote-runtime/mocha`: each script is a suite and each case a test, within one stored run. */
import { createRequire } from 'node:module';
import picocolors from 'picocolors';
import { UsageError } from '../errors.js';
import { detailLines, errorLines } from '../report/text.js';
import type { Reporter } from '../results/events.js';
import { partsOf, type CaseResult, type RunResult } from '../results/run.js';
import { takeScripts, watchScripts, type ScriptDeclaration } from '../runner/declarations.js';
import { noteDefinedMessages } from '../runner/inputs.js';
import { enableTypeScript } from '../runner/loader.js';
import { ScriptRun } from '../runner/script-run.js';
import { projectPath } from '../runtime/location.js';
import { warn } from './output.js';
import { run, type Host } from './run.js';

const PLAIN = picocolors.createColors(false);

/** Mocha tries `require` first, which would get round the loader. It shows this error if the import then fails too. */
for (const extension of ['.ts', '.mts']) {
  createRequire(import.meta.url).extensions[extension] = (_module, path: string): never => {
    throw new UsageError(`${projectPath(path)} could not be loaded; ote check says why`);
  };
}

function failureOf(lines: readonly string[], location?: string): Error {
  const error = new Error(lines.join('\n'));
  return Object.assign(error, { stack: `${error.message}${location ? `\n    at ${location}` : ''}` });
}

function throwIfFailed(result: CaseResult | undefined): void {
  if (!result || result.verdict === 'passed' || result.verdict === 'skipped') return;
  throw failureOf(
    detailLines(result, PLAIN, false),
    result.points.find(({ passed }) => !passed)?.location ?? result.location,
  );
}

/** The run behind Mocha's suites. */
class HostedRun {
  result: RunResult | undefined;
  readonly scripts = new Map<ScriptDeclaration, { chosen: ScriptDeclaration; run: ScriptRun }>();
  #ending: Promise<number> | undefined;
  #release = (): void => undefined;
  #lastStep: Promise<unknown> = Promise.resolve();

  /** Resolves once the rig is up. */
  begin(): Promise<void> {
    const declared = takeScripts();
    const reporter: Reporter = {
      name: 'to Mocha',
      ignoresPasses: true,
      onEvent: (event, result) => void ((this.result = result), event.kind === 'warning' && warn(event.text)),
      onEnd: () => undefined,
    };
    return new Promise((isUp, fail) => {
      const drive: Host['drive'] = (chosen, _grep, session) => {
        for (const [i, script] of chosen.entries())
          this.scripts.set(declared[i] as ScriptDeclaration, {
            chosen: script,
            run: new ScriptRun(script, session),
          });
        isUp();
        return new Promise((release) => (this.#release = release));
      };
      // Mocha chooses the cases. The pattern matches all, and tells the trace that some may be missing.
      const flags = { grep: '(?:)', ...(process.env.OTE_RIG && { rig: process.env.OTE_RIG }) };
      if (declared.length === 0) return isUp();
      this.#ending = run([], flags, { scripts: declared, reporter, drive });
      this.#ending.then(() => fail(new UsageError('The rig did not start')), fail);
    });
  }

  /** Mocha moves on at an uncaught error, while the case is still unwinding. */
  step<T>(work: () => Promise<T>): Promise<T> {
    return (this.#lastStep = this.#lastStep.then(work, work));
  }

  async end(): Promise<void> {
    if (this.scripts.size === 0) return;
    await this.step(() => Promise.resolve(this.#release()));
    const status = await this.#ending;
    const { errors = [], scripts = [] } = this.result ?? {};
    const isShown =
      errors.length === 0 && scripts.flatMap(partsOf).some(({ verdict }) => verdict === 'failed');
    if (status !== 0 && !isShown)
      throw failureOf(['The run did not pass', ...errors.flatMap((error) => errorLines(error, PLAIN))]);
  }
}

const hosted = new HostedRun();

function declareSuite(script: ScriptDeclaration): void {
  const { describe, before, after, it } = globalThis as Partial<typeof globalThis>;
  if (!describe || !before || !after || !it)
    throw new UsageError("ote-runtime/mocha needs Mocha's default interface, bdd");
  const running = (): { chosen: ScriptDeclaration; run: ScriptRun } => hosted.scripts.get(script) as never;
  const latest = (): RunResult['scripts'][number] | undefined => hosted.result?.scripts.at(-1);
  describe(script.name, function () {
    // Time limits are the steps' own, and a second try would hide a failure that is in the store.
    this.timeout(0).retries(0);
    before(() => hosted.step(() => running().run.begin(running().chosen.cases)));
    after(async () => {
      await hosted.step(() => running().run.end());
      [latest()?.setup, latest()?.teardown].forEach(throwIfFailed);
    });
    for (const [i, { name }] of script.cases.entries()) {
      it(name, async function () {
        const verdict = await hosted.step(() =>
          running().run.runCase(running().chosen.cases[i] as ScriptDeclaration['cases'][number]),
        );
        if (verdict === 'skipped') this.skip();
        throwIfFailed(latest()?.cases.at(-1));
      });
    }
  });
}

enableTypeScript({ keepSources: true });
noteDefinedMessages();
watchScripts(declareSuite);

export const mochaHooks = {
  beforeAll(this: { timeout(ms: number): unknown }): Promise<void> {
    this.timeout(0);
    return hosted.begin();
  },
  afterAll(this: { timeout(ms: number): unknown }): Promise<void> {
    this.timeout(0);
    return hosted.end();
  },
};
