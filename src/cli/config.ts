import { existsSync } from 'node:fs';

const CONFIG_FILE = 'ote.config.ts';

export const DEFAULT_STORE = '.ote/store.db';

/** The default export of `ote.config.ts`: defaults for the flags of the same names. */
export interface Config {
  /** Files, folders or patterns. Default: the folder `scripts`. */
  readonly scripts?: readonly string[];
  readonly rig?: string;
  readonly clock?: 'real' | 'virtual';
  /** An SQLite file, a `postgres://` URL, or the address of `ote serve`. */
  readonly store?: string;
  /** In seconds: how long a run that has ended waits for a server that is away. */
  readonly serverWait?: number;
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

let loaded: Promise<Config> | undefined;

/** From the working folder, if it has one. */
export function loadConfig(): Promise<Config> {
  return (loaded ??= existsSync(CONFIG_FILE)
    ? import('./config-file.js').then(({ readConfig }) => readConfig(CONFIG_FILE))
    : Promise.resolve({}));
}
