/** The reports that a run can write as it ends, or later from the store. */
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OteError, UsageError } from '../errors.js';
import type { KnownRequirement } from '../report/html/page.js';
import { renderJson } from '../report/json.js';
import { fileReporter, tmoReporter } from '../report/report-file.js';
import type { Reporter } from '../results/events.js';
import type { RunResult } from '../results/run.js';
import type { Config } from './config.js';
import { warn } from './output.js';

export type ReportFlags = Pick<Config, 'json' | 'junit' | 'html' | 'tmo' | 'store'>;

/** A run whose store has failed still gets its report. */
async function knownRequirements(
  store: string | undefined,
  { branch, view }: RunResult,
): Promise<KnownRequirement[]> {
  const [{ withRepository }, { listRequirements }, { branchRoute, serverOf }] = await Promise.all([
    import('./stored.js'),
    import('../results/requirements.js'),
    import('./remote.js'),
  ]);
  const [server, point] = [await serverOf({ store }), { branch, view: view ?? undefined }];
  const found = server
    ? server.list<KnownRequirement>(`${await branchRoute(server, point)}/requirement`, { view: point.view })
    : withRepository({ store }, (repository) => listRequirements(repository, point));
  return found.catch((error: unknown) => {
    if (!(error instanceof OteError)) throw error;
    warn(`The HTML report has only the requirements that the cases name: ${error.message}`);
    return [];
  });
}

/** `written` are other files that the command writes, and `read` those that it reads. */
export function fileReporters(
  { json, junit, html, tmo, store }: ReportFlags,
  written: readonly (string | undefined)[],
  read: readonly (string | undefined)[],
): Reporter[] {
  const outputs = [json, junit, html, ...written].filter((path) => path !== undefined);
  const paths = [...outputs, ...read, store].map((path) => resolve(path ?? ''));
  // `--json scripts/a.ts` is an easy slip, and a report is emptied before the run.
  const clash = outputs.find(
    (path, i) => paths.lastIndexOf(resolve(path)) > i || /\.(m?[jt]s|db)$/i.test(path),
  );
  if (clash !== undefined)
    throw new UsageError(
      `The run would overwrite ${clash}; --json, --junit, --html and --record each take a file of their own`,
    );
  const reporters = [
    json !== undefined && fileReporter('JSON', json, (run) => renderJson(run)),
    junit !== undefined &&
      fileReporter('JUnit', junit, async (run) => (await import('../report/junit.js')).renderJunit(run)),
    html !== undefined &&
      fileReporter('HTML', html, async (run, contentOf) =>
        (await import('../report/html/page.js')).renderHtml(
          run,
          contentOf,
          await knownRequirements(store, run),
        ),
      ),
    tmo !== undefined && tmoReporter(tmo),
  ];
  return reporters.filter((reporter) => reporter !== false);
}

/** For a process whose event loop will not turn again: another one writes the reports. */
export function reportFromStore(run: RunResult, { json, junit, html, tmo, store }: ReportFlags): void {
  if (json !== undefined) writeFileSync(json === '-' ? 1 : json, renderJson(run));
  if ((junit ?? html ?? tmo) === undefined) return;
  const flags = Object.entries({ junit, html, tmo, store }).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}=${value}`],
  );
  spawnSync(
    process.execPath,
    [fileURLToPath(new URL('main.js', import.meta.url)), 'results', 'show', run.id, ...flags],
    { stdio: 'inherit' },
  );
}
