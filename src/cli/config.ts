import { existsSync } from 'node:fs';
import { z } from 'zod';
import { UsageError } from '../errors.js';
import { importFile } from '../runner/loader.js';
import { examine, settings } from '../settings.js';
import { warn } from './output.js';

const CONFIG_FILE = 'ote.config.ts';

export const DEFAULT_STORE = '.ote/store.db';

/** The default export of `ote.config.ts`: defaults for the flags of the same names. */
export interface Config {
  /** Files, folders or patterns. Default: the folder `scripts`. */
  readonly scripts?: readonly string[];
  readonly rig?: string;
  readonly clock?: 'real' | 'virtual';
  /** An SQLite file or a `postgres://` URL. */
  readonly store?: string;
  readonly branch?: string;
  readonly view?: string;
  readonly grep?: string;
  /** In ms, for each test case. */
  readonly timeout?: number;
  readonly record?: string;
  readonly replay?: string;
  readonly allowDivergence?: boolean;
  readonly json?: string;
  readonly junit?: string;
  readonly html?: string;
  /** A folder. */
  readonly tmo?: string;
  readonly coverage?: boolean;
  readonly verbose?: boolean;
}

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
  coverage: z.boolean().optional(),
  verbose: z.boolean().optional(),
});

let loaded: Promise<Config> | undefined;

/** From the working folder, if it has one. */
export function loadConfig(): Promise<Config> {
  return (loaded ??= readConfig());
}

async function readConfig(): Promise<Config> {
  if (!existsSync(CONFIG_FILE)) return {};
  const config = (await importFile(CONFIG_FILE, 'configuration')).default;
  if (config === undefined)
    throw new UsageError(`${CONFIG_FILE} has no default export; write export default { … }`);
  const { errors, warnings } = examine(schema, config);
  if (errors.length > 0)
    throw new UsageError([`${CONFIG_FILE} is not valid:`, ...errors, ...warnings].join('\n  '));
  for (const warning of warnings) warn(`${CONFIG_FILE}: ${warning}`);
  return config as Config;
}
