/** The benchmarks' C programs. */
import { execFileSync, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../support/project.js';

/** Gives what starts the program. `line` is its next line of output, and `rest` all up to its end. */
export function compiled(name) {
  const path = join(scratchFolder(), name);
  execFileSync('cc', ['-O2', '-o', path, fileURLToPath(new URL(`${name}.c`, import.meta.url))]);
  return (...args) => {
    const child = spawn(path, args.map(String), { stdio: ['ignore', 'pipe', 'inherit'] });
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    const rest = async () => {
      const all = [];
      for await (const line of lines) all.push(line);
      return all;
    };
    return { child, rest, line: async () => (await lines.next()).value };
  };
}

/** The share of one core that this process uses during `work`. */
export async function coreShareOf(work) {
  const [before, startMs] = [process.cpuUsage(), performance.now()];
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000 / (performance.now() - startMs);
}
