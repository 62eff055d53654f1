import { dirname, resolve } from 'node:path';
import { messageOf, RigError, UsageError } from '../errors.js';
import { renderJson } from '../report/json.js';
import { fileReporter } from '../report/report-file.js';
import { terminalReporter } from '../report/terminal.js';
import type { Reporter } from '../results/events.js';
import { Recorder } from '../results/recorder.js';
import { loadScripts } from '../runner/discovery.js';
import { Halt } from '../runner/halt.js';
import { importFile } from '../runner/loader.js';
import { runScripts } from '../runner/run.js';
import { refuseRealTimeParts, validateRig, type Rig } from '../runtime/rig.js';
import { DEFAULT_STORE, loadConfig, type Config } from './config.js';
import { abortOnSignals } from './signals.js';

const DEFAULT_TIMEOUT_MS = 300_000;

function reportersFor(
  { json, junit, store = DEFAULT_STORE, rig, verbose = false }: Config,
  scripts: readonly string[],
): Reporter[] {
  const reports = [json, junit].filter((path) => path !== undefined);
  const paths = [...reports, store, rig ?? '', ...scripts].map((path) => resolve(path));
  // `--json scripts/a.ts` is an easy slip, and a report is emptied before the run.
  const clash = reports.find(
    (path, i) => paths.lastIndexOf(resolve(path)) > i || /\.(m?[jt]s|db)$/i.test(path),
  );
  if (clash !== undefined)
    throw new UsageError(
      `A report would overwrite ${clash}; --json and --junit each take a file of their own`,
    );
  const reporters = [terminalReporter(reports.includes('-') ? process.stderr : process.stdout, verbose)];
  if (json !== undefined) reporters.push(fileReporter('JSON', json, renderJson));
  if (junit !== undefined) {
    reporters.push(
      fileReporter('JUnit', junit, async (run) => (await import('../report/junit.js')).renderJunit(run)),
    );
  }
  return reporters;
}

function compileGrep(pattern: string | undefined): RegExp | undefined {
  try {
    return pattern === undefined ? undefined : new RegExp(pattern);
  } catch (cause) {
    throw new UsageError(`--grep takes a regular expression. ${messageOf(cause)}`, { cause });
  }
}

async function loadRig(path: string, clock: Rig['clock']): Promise<Rig> {
  const rig = (await importFile(path, 'rig file')).default as Rig | undefined;
  if (rig === undefined)
    throw new UsageError(`${path} has no default export; write export default defineRig({ … })`);
  try {
    validateRig(rig);
    if ((clock ?? rig.clock) === 'virtual') refuseRealTimeParts(rig);
  } catch (cause) {
    throw new RigError(`${path}: ${messageOf(cause)}`, { cause });
  }
  return clock ? { ...rig, clock } : rig;
}

export async function run(paths: readonly string[], flags: Config): Promise<number> {
  const options = { ...(await loadConfig()), ...flags };
  const {
    rig: rigPath,
    store = DEFAULT_STORE,
    branch = 'main',
    timeout: timeoutMs = DEFAULT_TIMEOUT_MS,
  } = options;
  const scriptPaths = paths.length > 0 ? paths : (options.scripts ?? ['scripts']);
  const reporters = reportersFor(options, scriptPaths);
  if (rigPath === undefined)
    throw new UsageError('No rig was given; use --rig FILE, or name one in ote.config.ts');
  const grep = compileGrep(options.grep);
  const rig = await loadRig(rigPath, options.clock);
  const scripts = await loadScripts(scriptPaths);

  const halt = new Halt();
  const signalStatus = abortOnSignals(halt);
  const recorder = new Recorder({ location: store, branch });
  try {
    if ((await recorder.opened).isNewBranch) process.stderr.write(`Created the branch ${branch} from main\n`);
    const rigDirectory = dirname(resolve(rigPath));
    const outcome = await runScripts({
      scripts,
      rig,
      rigDirectory,
      grep,
      timeoutMs,
      recorder,
      reporters,
      halt,
    });
    for (const failure of outcome.reportFailures) process.stderr.write(`error: ${failure}\n`);
    if (!outcome.started) process.stderr.write(`error: ${rigPath}: ${outcome.run.errors[0]?.message}\n`);
    const isMisconfigured = !outcome.started || outcome.reportFailures.length > 0;
    const status = isMisconfigured ? 2 : outcome.run.verdict === 'passed' ? 0 : 1;
    return outcome.run.verdict === 'passed' ? status : (signalStatus() ?? status);
  } finally {
    await recorder.close();
  }
}
