import Mocha from 'mocha';
import { UsageError } from '../errors.js';
import type { CaseDeclaration, ScriptDeclaration } from './declarations.js';
import { ScriptRun, skipReasonOf, type Session } from './script-run.js';

function selects(grep: RegExp | undefined, script: ScriptDeclaration, { name }: CaseDeclaration): boolean {
  return grep?.test(`${script.name} ${name}`) ?? true;
}

function hasWork(script: ScriptDeclaration, grep: RegExp | undefined): boolean {
  return script.cases.some(
    (testCase) => selects(grep, script, testCase) && skipReasonOf(script, testCase) === undefined,
  );
}

/** A run in which nothing runs must not look like a pass. */
export function refuseEmptySelection(scripts: readonly ScriptDeclaration[], grep: RegExp | undefined): void {
  if (scripts.some((script) => hasWork(script, grep))) return;
  const matches = scripts.some((script) => script.cases.some((testCase) => selects(grep, script, testCase)));
  throw new UsageError(
    matches
      ? 'No test case to run: all are skipped or not applicable'
      : `No test case matches --grep ${grep?.source}`,
  );
}

/** Runs each script as a Mocha suite and each case as a test. `fail` hears of a fault in the runner itself. */
export async function runOnMocha(
  scripts: readonly ScriptDeclaration[],
  grep: RegExp | undefined,
  session: Session,
  fail: (error: unknown) => void,
): Promise<void> {
  // Time limits are the steps' own: Mocha's cannot pause for a prompt, or let a stopped case unwind.
  const root = new Mocha.Suite('', new Mocha.Context()).timeout(0);
  root.root = true;
  for (const script of scripts) {
    const suite = Mocha.Suite.create(root, script.name);
    const run = new ScriptRun(script, session);
    suite.beforeAll(() => run.begin(script.cases.filter((testCase) => selects(grep, script, testCase))));
    suite.afterAll(() => run.end());
    for (const testCase of script.cases)
      suite.addTest(new Mocha.Test(testCase.name, () => run.runCase(testCase)));
  }
  const runner = new Mocha.Runner(root);
  if (grep) runner.grep(grep, false);
  // The run has its own handlers, which know the case that a stray error came from.
  Object.assign(runner, { uncaught: () => undefined, unhandled: () => undefined });
  runner.on('fail', (_runnable, error) => fail(error));
  await new Promise((resolve) => runner.run(resolve));
  runner.dispose();
}
