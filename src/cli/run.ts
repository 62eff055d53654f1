import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, resolve } from 'node:path';
import { Survey } from '../capture/survey.js';
import { surveyFully } from '../capture/time-order.js';
import { messageOf, UsageError } from '../errors.js';
import { coverageLines } from '../report/coverage-lines.js';
import { terminalReporter } from '../report/terminal.js';
import { coverageOf } from '../results/coverage.js';
import type { Reporter } from '../results/events.js';
import { Recorder } from '../results/recorder.js';
import type { ScriptDeclaration } from '../runner/declarations.js';
import { loadScripts } from '../runner/discovery.js';
import { Halt } from '../runner/halt.js';
import { noteDefinedMessages } from '../runner/inputs.js';
import { runScripts, type RunOptions } from '../runner/run.js';
import { refuseRealTimeParts, type Rig } from '../runtime/rig.js';
import { DEFAULT_STORE, loadConfig, type Config } from './config.js';
import { exit } from './exit.js';
import { warn } from './output.js';
import { fileReporters, reportFromStore } from './reports.js';
import { loadRig, NO_RIG, recordedRig } from './rig-file.js';
import { abortOnSignals } from './signals.js';

const DEFAULT_TIMEOUT_MS = 300_000;
const DEFAULT_SERVER_WAIT_S = 60;

function coverageReporter(stream: NodeJS.WriteStream): Reporter {
  return {
    name: 'the coverage',
    onEnd: async (run, contentOf) =>
      void stream.write(`\n${coverageLines(await coverageOf([run], contentOf)).join('\n')}\n`),
  };
}

function compileGrep(pattern: string | undefined): RegExp | undefined {
  try {
    return pattern === undefined ? undefined : new RegExp(pattern);
  } catch (cause) {
    throw new UsageError(`--grep takes a regular expression. ${messageOf(cause)}`, { cause });
  }
}

/** The rig to run on, and the capture to replay if there is one. */
async function chooseRig(
  { rig: path, clock, record, replay, store = DEFAULT_STORE }: Config,
  { isRigDefault }: { isRigDefault: boolean },
): Promise<{ rig: Rig; survey?: Survey; replayOf?: string }> {
  if (replay === undefined) {
    if (path === undefined) throw new UsageError(NO_RIG);
    const rig = await loadRig(path);
    const chosen = clock ? { ...rig, clock } : rig;
    if (chosen.clock === 'virtual') refuseRealTimeParts(chosen);
    return { rig: chosen };
  }
  if (record !== undefined)
    throw new UsageError('--record and --replay cannot go together: a replay has no traffic of its own');
  const given = path === undefined ? undefined : await loadRig(path);
  const namesRun = /^(latest|previous|[\da-f]{4,16})$/i.test(replay) && !existsSync(replay);
  const stored = namesRun
    ? await (await import('./stored-recording.js')).fetchRecording(replay, store)
    : undefined;
  const survey = surveyFully(new Survey(stored?.path ?? replay, { keepsCues: true }), warn);
  const isForAnother = isRigDefault && survey.run !== undefined && survey.run.rig !== given?.name;
  const rig = (isForAnother ? undefined : given) ?? recordedRig(survey);
  if (!rig)
    throw new UsageError(
      `${NO_RIG}. ${replay} was not recorded by ote, so it names none. ${survey.describeContents()}`,
    );
  return { rig: { ...rig, clock: clock ?? 'virtual' }, survey, replayOf: stored?.replayOf };
}

/** What has a run made for it: another test runner, or a server. */
export interface Host extends Pick<RunOptions, 'drive' | 'watcher' | 'user'> {
  /** If it has loaded them already. */
  readonly scripts?: readonly ScriptDeclaration[];
  readonly halt?: Halt;
  /** In place of the terminal's. */
  readonly reporter: Reporter;
}

async function runWith(
  recorder: Recorder,
  paths: readonly string[],
  flags: Config,
  host?: Host,
): Promise<number> {
  const config = await loadConfig().catch((error: unknown) => {
    // Empties the reports that the command names, so that they show no older pass.
    fileReporters(flags, [flags.record], [flags.rig, flags.replay, ...paths]);
    throw error;
  });
  const options = { ...config, ...flags };
  const {
    rig: rigPath,
    store = DEFAULT_STORE,
    branch,
    view,
    timeout: timeoutMs = DEFAULT_TIMEOUT_MS,
    serverWait = DEFAULT_SERVER_WAIT_S,
  } = options;
  const scriptPaths = paths.length > 0 ? paths : (options.scripts ?? ['scripts']);
  const stream = [options.json, options.junit, options.html].includes('-') ? process.stderr : process.stdout;
  const shown = host?.reporter ?? terminalReporter(stream, options.verbose ?? false);
  const reporters = [
    ...(options.coverage ? [coverageReporter(stream)] : []),
    shown,
    ...fileReporters({ ...options, store }, [options.record], [rigPath, options.replay, ...scriptPaths]),
  ];
  const grep = compileGrep(options.grep);
  const { rig, survey, replayOf } = await chooseRig(options, { isRigDefault: flags.rig === undefined });
  const scripts = host?.scripts ?? (await loadScripts(scriptPaths));

  const halt = host?.halt ?? new Halt();
  const signalStatus = abortOnSignals(
    halt,
    'running teardown and saving the run; send it again to skip teardown',
    () => recorder.hurry(),
  );
  const requirementIds = scripts
    .flatMap((script) => [script, ...script.cases])
    .flatMap((declared) => declared.options.requirements ?? []);
  const { isNewBranch } = await recorder.open({
    location: store,
    branch,
    view,
    requirementIds,
    serverWaitMs: serverWait * 1000,
  });
  if (isNewBranch) process.stderr.write(`Created the branch ${branch} from main\n`);
  const rigDirectory = dirname(resolve(rigPath ?? '.'));
  const capture = {
    record: options.record,
    replay: survey,
    replayOf,
    allowsDivergence: options.allowDivergence,
  };
  const outcome = await runScripts({
    scripts,
    rig,
    rigDirectory,
    grep,
    view,
    timeoutMs,
    recorder,
    reporters,
    halt,
    abandon: (ended, cause) => {
      void shown.onEnd(ended, () => Promise.resolve(new Uint8Array()));
      reportFromStore(ended, { ...options, store });
      exit(cause === 'time limit' ? 1 : 128 + constants.signals[cause]);
    },
    ...{ drive: host?.drive, watcher: host?.watcher, user: host?.user },
    ...capture,
  });
  for (const failure of outcome.failures) process.stderr.write(`error: ${failure}\n`);
  if (!outcome.started)
    process.stderr.write(`error: ${rigPath ?? options.replay}: ${outcome.run.errors[0]?.message}\n`);
  const isMisconfigured = !outcome.started || outcome.failures.length > 0;
  const status = isMisconfigured ? 2 : outcome.run.verdict === 'passed' ? 0 : 1;
  return outcome.run.verdict === 'passed' ? status : (signalStatus() ?? status);
}

export function run(paths: readonly string[], flags: Config, host?: Host): Promise<number> {
  const recorder = new Recorder(warn);
  noteDefinedMessages();
  return runWith(recorder, paths, flags, host).finally(() => recorder.close());
}
