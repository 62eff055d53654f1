import { messageOf, UsageError } from '../errors.js';
import { diffLines, historyLines } from '../report/comparison.js';
import { coverageLines } from '../report/coverage-lines.js';
import { colorsFor, runLines } from '../report/terminal.js';
import { runListLines } from '../report/text.js';
import { caseHistories, type CaseHistory } from '../results/case-history.js';
import { coverageOf } from '../results/coverage.js';
import { diffRuns } from '../results/run-diff.js';
import { suggest } from '../spelling.js';
import { NoStoreError } from '../store/engine/schema.js';
import { print } from './output.js';
import { serverOf } from './remote.js';
import { fileReporters, type ReportFlags } from './reports.js';
import { contentIn, withRuns } from './run-source.js';
import { answer, printBytes, withRepository, type StoreFlags } from './stored.js';

export async function list(flags: StoreFlags): Promise<number> {
  const runs = await withRuns(flags, (source) => source.list()).catch((error: unknown) => {
    if (!(error instanceof NoStoreError)) throw error;
    process.stderr.write(`${error.message}\n`);
    return [];
  });
  return answer(flags, runs, runListLines);
}

export function show(
  which: string,
  flags: StoreFlags & Omit<ReportFlags, 'json'> & { readonly file?: string },
): Promise<number> {
  return withRuns(flags, async (source) => {
    const run = await source.read(which);
    const reporters = fileReporters({ ...flags, json: undefined }, [], []);
    for (const reporter of reporters) {
      await Promise.resolve(reporter.onEnd(run, contentIn(source))).catch((cause: unknown) => {
        throw new UsageError(`Could not write ${reporter.name}: ${messageOf(cause)}`, { cause });
      });
    }
    if (reporters.length > 0 && flags.file === undefined && !flags.json) return 0;
    if (flags.file === undefined) return answer(flags, run, () => runLines(run, colorsFor(process.stdout)));
    const { content: recording } = await source.recordingOf(run.id);
    const files = [
      ...run.sources,
      ...run.definitions,
      ...(recording ? [{ ...recording, name: run.recording ?? '' }] : []),
      ...run.units,
    ];
    const file = files.find(({ name }) => name === flags.file);
    if (!file) {
      const hint = suggest(
        flags.file,
        files.map(({ name }) => name),
      );
      throw new UsageError(
        `The run ${run.id} has no source file, definition, recording or unit named ${flags.file}; ${hint}`,
      );
    }
    if ('sha256' in file) return printBytes(source.chunksOf(file));
    await print(file.output);
    return 0;
  });
}

export function coverage(which: readonly string[], flags: StoreFlags): Promise<number> {
  return withRuns(flags, async (source) => {
    const runs = [];
    for (const each of which.length > 0 ? which : ['latest']) runs.push(await source.read(each));
    return answer(flags, await coverageOf(runs, contentIn(source)), coverageLines);
  });
}

export function diff(
  a: string,
  b: string,
  flags: StoreFlags & { slowerMs: number; slowerPercent: number; check?: boolean },
): Promise<number> {
  return withRuns(flags, async (source) => {
    const before = await source.read(a);
    const after = await source.read(b);
    const found = diffRuns(before, after, { ms: flags.slowerMs, percent: flags.slowerPercent });
    const isWorse =
      found.newlyFailing.length > 0 ||
      (before.verdict === 'passed' && after.verdict !== 'passed') ||
      found.cases.some((each) => each.after === 'failed' || each.before === 'passed');
    return answer(
      flags,
      found,
      () => diffLines(found, colorsFor(process.stdout)),
      Number(isWorse && flags.check === true),
    );
  });
}

export async function history(text: string, flags: StoreFlags & { runs: number }): Promise<number> {
  const server = await serverOf(flags);
  const histories = await (server
    ? server.list<CaseHistory>('/case-history', {
        name: text,
        branch: flags.branch,
        runs: Math.min(flags.runs, 1000),
      })
    : withRepository(flags, (repository) => caseHistories(repository, text, flags)));
  return answer(flags, histories, () =>
    historyLines(histories, colorsFor(process.stdout), { inFull: text !== '' }),
  );
}
