import { z } from 'zod';
import { UsageError } from '../errors.js';
import { importFile } from '../runner/loader.js';
import { examine, settings } from '../settings.js';
import type { Config } from './config.js';
import { warn } from './output.js';

const text = z.string().min(1).optional();

const schema = settings({
  scripts: z.array(z.string().min(1)).min(1).optional(),
  ...{
    rig: text,
    store: text,
    branch: text,
    view: text,
    grep: text,
    json: text,
    junit: text,
    html: text,
    tmo: text,
  },
  clock: z.enum(['real', 'virtual']).optional(),
  record: text,
  replay: text,
  allowDivergence: z.boolean().optional(),
  timeout: z.number().positive().optional(),
  serverWait: z.number().min(0).optional(),
  coverage: z.boolean().optional(),
  verbose: z.boolean().optional(),
});

export async function readConfig(path: string): Promise<Config> {
  const config = (await importFile(path, 'configuration')).default;
  if (config === undefined) throw new UsageError(`${path} has no default export; write export default { … }`);
  const { errors, warnings } = examine(schema, config);
  if (errors.length > 0) throw new UsageError([`${path} is not valid:`, ...errors, ...warnings].join('\n  '));
  for (const warning of warnings) warn(`${path}: ${warning}`);
  return config as Config;
}
