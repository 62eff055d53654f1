import { readFileSync } from 'node:fs';
import { groupBy } from '../grouping.js';
import { hidePasswordsInFile } from '../secrets.js';
import { sha256Of } from '../store/blobs.js';
import type { SeenRun } from './case-sightings.js';
import type { ScriptInputs } from './run.js';

function digestOnDisk(path: string): string | undefined {
  try {
    return sha256Of(hidePasswordsInFile(readFileSync(path)));
  } catch {
    return undefined;
  }
}

/** What the scripts and layouts are now: files as the working folder has them, and otherwise as the newest run had them. */
export class PresentInputs {
  readonly #onDisk = new Map<string, string | undefined>();
  readonly #newest = { sources: new Map<string, string[]>(), definitions: new Map<string, string[]>() };

  /** Newest first. */
  add({ scripts }: SeenRun): void {
    for (const kind of ['sources', 'definitions'] as const) {
      for (const [name, versions] of groupBy(
        scripts.flatMap(({ inputs }) => inputs?.[kind] ?? []),
        (input) => input.name,
      )) {
        if (this.#newest[kind].has(name)) continue;
        this.#newest[kind].set(
          name,
          versions.map(({ sha256 }) => sha256),
        );
        if (kind === 'sources') this.#onDisk.set(name, digestOnDisk(name));
      }
    }
  }

  /** Whether the working folder has any file that a run used. */
  get isInProject(): boolean {
    return [...this.#onDisk.values()].some((digest) => digest !== undefined);
  }

  isOnDisk(path: string): boolean {
    return this.#onDisk.get(path) !== undefined;
  }

  /** In words. */
  changesSince({ sources, definitions }: ScriptInputs): string[] {
    const { isInProject } = this;
    const files = sources.flatMap(({ name, sha256 }) => {
      if (isInProject && !this.isOnDisk(name)) return [`${name} is gone`];
      const isSame = isInProject
        ? this.#onDisk.get(name) === sha256
        : this.#newest.sources.get(name)?.includes(sha256);
      return isSame ? [] : [`${name} changed`];
    });
    const layouts = definitions.filter(
      ({ name, sha256 }) => !this.#newest.definitions.get(name)?.includes(sha256),
    );
    return [...files, ...layouts.map(({ name }) => `the layout of ${name} changed`)];
  }
}
