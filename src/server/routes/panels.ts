/** The project's panels. They are read at each request, so an edit shows when the page is loaded again. */
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { listing, messageOf, UsageError } from '../../errors.js';
import { parsePanel, type Control, type Panel, type ServedPanel } from '../../report/panel.js';
import type { ElementOutline } from '../../runtime/watch/live.js';
import { suggest } from '../../spelling.js';
import { LIMITS } from '../limits.js';
import type { RigHost } from '../rig/rig-host.js';
import { route, type Route } from '../route.js';
import { READ } from './points.js';

type Elements = ReadonlyMap<string, { readonly name: string; readonly outline: ElementOutline }>;

function findMisfit({ type, options }: Control, { type: kind, labels }: ElementOutline): string | undefined {
  if (['checkbox', 'multiselect'].includes(type) && kind !== 'bool')
    return `is no bool, which a ${type} needs`;
  if (type === 'chart' && ['text', 'bytes'].includes(kind)) return 'has no number to chart';
  const stranger = labels && options?.find((option) => !labels.includes(String(option)));
  if (stranger !== undefined) return `has no label ${stranger}; ${suggest(String(stranger), labels ?? [])}`;
  return type === 'dropdown' && !labels && !options
    ? 'has no labels, so the dropdown needs options'
    : undefined;
}

function bound(panel: Panel, path: string, known: Elements): Panel {
  const problems: string[] = [];
  const bind = ({ element, ...control }: Control): Control => {
    const elements = (element === undefined ? control.elements : [element])?.map((given) => {
      const found = known.get(given);
      const problem = found
        ? findMisfit(control, found.outline)
        : `is no element of this rig; ${suggest(given, [...known.keys()])}`;
      if (problem) problems.push(`${control.label}: ${given} ${problem}`);
      return found?.name ?? given;
    });
    return { ...control, elements };
  };
  const groups = panel.groups.map((group) => ({ ...group, controls: group.controls.map(bind) }));
  if (problems.length > 0) throw new UsageError(listing(`${path} does not fit the rig:`, problems));
  return { ...panel, groups };
}

async function readPanel(path: string, known: Elements): Promise<Panel> {
  if ((await stat(path)).size > LIMITS.bodyBytes)
    throw new UsageError(`${path} is larger than ${LIMITS.bodyBytes / 2 ** 20} MiB`);
  return bound(parsePanel(await readFile(path), path), path, known);
}

export function panelRoutes(rig: RigHost, folder: string): Route[] {
  const handle = async (): Promise<ServedPanel[]> => {
    const known: Elements = new Map(
      [...rig.messages.values()].flatMap((message) =>
        message.elements.flatMap((outline) => {
          const name = `${message.name}.${outline.path}`;
          return [name, ...(outline.aliases ?? [])].map((alias) => [alias, { name, outline }] as const);
        }),
      ),
    );
    const files = (await readdir(folder).catch(() => [])).filter((file) => /\.json$/i.test(file)).sort();
    return Promise.all(
      files.map((file) =>
        readPanel(join(folder, file), known).then(
          (panel) => ({ name: file.slice(0, -5), panel }),
          (error: unknown) => ({ name: file.slice(0, -5), problem: messageOf(error) }),
        ),
      ),
    );
  };
  return [
    route({ ...READ, path: '/panel', summary: "The project's panels, or what is wrong with each", handle }),
  ];
}
