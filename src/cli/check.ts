import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { findingAt, type Finding } from '../check/finding.js';
import { checkAgainst, findConfusable, findNamesakes } from '../check/links.js';
import { messageOf, UsageError } from '../errors.js';
import { groupBy } from '../grouping.js';
import { takeCensus } from '../message/census.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { layoutsOf } from '../message/logical.js';
import { renderJson } from '../report/json.js';
import { layoutLines } from '../report/layout-drawing.js';
import { printable } from '../report/printable.js';
import { findFiles } from '../runner/discovery.js';
import { importFile } from '../runner/loader.js';
import { callerLocation, projectPath } from '../runtime/location.js';
import { refuseRealTimeParts, validateRig, type Rig } from '../runtime/rig.js';
import { hidePasswords } from '../secrets.js';
import { plural, suggest } from '../spelling.js';
import { loadConfig } from './config.js';
import { requireFile } from './input-file.js';
import { print, warn } from './output.js';
import { loadRig } from './rig-file.js';

export interface CheckFlags {
  readonly rig?: readonly string[];
  readonly layout?: string;
  readonly json?: boolean;
}

/** Imports the user's files, and goes on after each that is wrong. */
class Loading {
  readonly definitions = new Map<AnyMessageDefinition, string>();
  readonly findings: Finding[] = [];
  readonly rigs: Rig[] = [];

  constructor() {
    takeCensus({
      defined: (definition) => this.definitions.set(definition, callerLocation()),
      refused: (error) => {
        // A logical message repeats the error of one that it stands for.
        if (!this.findings.some(({ message }) => message === messageOf(error)))
          this.findings.push(findingAt(callerLocation(), 'layout', messageOf(error)));
      },
    });
  }

  async file(path: string): Promise<void> {
    await this.#attempt(path, 'load', () => importFile(path, 'file'));
  }

  rig(path: string): Promise<void> {
    return this.#attempt(path, 'rig', async () => {
      const rig = await loadRig(path);
      this.findings.push(
        ...validateRig(rig).map((text) => findingAt(projectPath(resolve(path)), 'rig', text, 'warning')),
      );
      this.rigs.push(rig);
      if (rig.clock === 'virtual') refuseRealTimeParts(rig);
    });
  }

  async #attempt(path: string, kind: Finding['kind'], work: () => Promise<unknown>): Promise<void> {
    await work().catch((error: unknown) => {
      const [, location = projectPath(resolve(path)), message = messageOf(error)] =
        /^(.+?\.m?[jt]s(?::\d+)?): (.*)$/s.exec(messageOf(error)) ?? [];
      this.findings.push(findingAt(location, kind, message));
    });
  }
}

async function draw({ definitions, findings }: Loading, name: string): Promise<number> {
  const all = [...definitions.keys()];
  const definition = all.find((each) => each.name === name);
  const reason = findings.find(({ message }) => message.startsWith(name)) ?? findings[0];
  if (!definition)
    throw new UsageError(
      reason
        ? `${reason.file}:${reason.line}: ${reason.message}`
        : `There is no message ${name}; ${suggest(
            name,
            all.map((each) => each.name),
          )}`,
    );
  await print(
    `${layoutsOf(definition)
      .map((layout) => layoutLines(layout).join('\n'))
      .join('\n\n')}\n`,
  );
  return 0;
}

async function examine(
  { definitions, findings, rigs }: Loading,
  files: readonly string[],
): Promise<Finding[]> {
  const [{ compile, typeErrors }, { UseFinder }] = await Promise.all([
    import('../check/compiler.js'),
    import('../check/uses.js'),
  ]);
  const program = compile(files);
  const finder = new UseFinder(
    program,
    groupBy(definitions.keys(), (definition) => definitions.get(definition) ?? ''),
  );
  const project = { definitions, uses: finder.uses() };
  const placed = findings.map(({ file, line, kind, message, severity }) => {
    const key =
      kind === 'layout'
        ? /^[^.:]*(?:\.([^.:[]+).*?:|: (\S+) overlaps)/.exec(message)?.slice(1).join('')
        : undefined;
    return findingAt(finder.elementLocation(`${file}:${line}`, key), kind, message, severity);
  });
  const all = [...typeErrors(program), ...placed, ...findConfusable(project), ...findNamesakes(project)];
  for (const rig of rigs) all.push(...(await checkAgainst(project, rig)));
  const distinct = new Map(
    all.map((finding) => [`${finding.file}:${finding.line} ${finding.message}`, finding]),
  );
  return [...distinct.values()].sort((a, b) =>
    a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1,
  );
}

export async function check(paths: readonly string[], flags: CheckFlags): Promise<number> {
  const loading = new Loading();
  const config = await loadConfig();
  const usual = [...(config.scripts ?? ['scripts'].filter(existsSync)), ...['messages'].filter(existsSync)];
  if (paths.length + usual.length === 0)
    throw new UsageError('There is no folder scripts or messages; name the files to check');
  const files = await findFiles(paths.length > 0 ? paths : usual);
  const rigs = (flags.rig ?? (config.rig === undefined ? [] : [config.rig])).map(requireFile);
  for (const file of files) await loading.file(file);
  if (flags.layout !== undefined) return draw(loading, flags.layout);
  for (const rig of rigs) await loading.rig(rig);
  if (rigs.length === 0) warn('Without --rig, channels, mapping and bus load are not checked');
  const findings = await examine(loading, [...files, ...rigs.map((rig) => resolve(rig))]);
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const lines = findings.map(
    ({ file, line, severity, message }) =>
      `${file}:${line}: ${severity}: ${message.replaceAll('\n', '\n  ')}\n`,
  );
  const counts = `${plural(files.length, 'file')}, ${plural(loading.definitions.size, 'message')} and ${plural(rigs.length, 'rig')}`;
  const summary = `${plural(errors, 'error')} and ${plural(findings.length - errors, 'warning')} in ${counts}\n`;
  await print(hidePasswords(flags.json ? renderJson(findings) : printable(lines.join('') + summary)));
  return Number(errors > 0);
}
