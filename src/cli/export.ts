import { extname } from 'node:path';
import { UsageError } from '../errors.js';
import { cHeaderOf } from '../icd/c-header.js';
import { luaDissectorOf } from '../icd/lua-dissector.js';
import { tableOf } from '../icd/table/export.js';
import { layoutsOf } from '../message/logical.js';
import type { Rig } from '../runtime/rig.js';
import { splitEndpoint } from '../transport/udp/endpoint.js';
import { loadDefinitions } from './definitions-file.js';
import { writeOutput } from './output-file.js';
import { loadRig } from './rig-file.js';

export interface ExportFlags {
  readonly out: string;
  readonly format?: 'csv' | 'c' | 'lua';
  readonly rig?: string;
  readonly force?: boolean;
}

const FORMATS = new Map<string, ExportFlags['format']>([
  ['.csv', 'csv'],
  ['.h', 'c'],
  ['.lua', 'lua'],
]);

function portsOn(rig: Rig | undefined, channel: string): number[] {
  const { send = [], listen = [] } = rig?.ethernet?.[channel] ?? {};
  return [send, listen].flat().flatMap((address) => splitEndpoint(address)?.port ?? []);
}

export async function exportDefinitions(paths: readonly string[], flags: ExportFlags): Promise<number> {
  const { out, force, format = FORMATS.get(extname(out).toLowerCase()) } = flags;
  if (!format) throw new UsageError('Give --out a name that ends in .csv, .h or .lua, or give --format');
  if (flags.rig !== undefined && format !== 'lua')
    throw new UsageError('--rig gives a dissector its ports, and goes with no other format');
  const definitions = [...new Set((await Promise.all(paths.map(loadDefinitions))).flat())];
  const twin = definitions.find(({ name }, i) => definitions.findIndex((other) => other.name === name) < i);
  if (twin) throw new UsageError(`Two of the messages are named ${twin.name}`);
  const layouts = [...new Set(definitions.flatMap(layoutsOf))];
  const rig = flags.rig === undefined ? undefined : await loadRig(flags.rig);
  const text =
    format === 'csv'
      ? tableOf(definitions)
      : format === 'c'
        ? cHeaderOf(layouts)
        : luaDissectorOf(layouts, (channel) => portsOn(rig, channel));
  await writeOutput(out, text, { ownStart: /written by ote export/i, force });
  return 0;
}
