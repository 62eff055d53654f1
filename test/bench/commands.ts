/** The time and peak memory of whole commands, whose output is thrown away. */
import { spawnSync } from 'node:child_process';
import { OTE } from '../support/project.js';
import { median } from './report.js';

const REPORT_PEAK =
  'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';

export function measure(cwd, times, command, ...args) {
  const runs = Array.from({ length: times }, () => {
    const start = performance.now();
    const { status, stderr, error } = spawnSync(command, args, {
      cwd,
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
    });
    if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed: ${error?.message ?? stderr}`);
    return { seconds: (performance.now() - start) / 1000, peakMiB: /peak (\d+)/.exec(stderr)?.[1] / 1024 };
  });
  return {
    seconds: median(runs.map(({ seconds }) => seconds)),
    peakMiB: median(runs.map(({ peakMiB }) => peakMiB)),
  };
}

export function measureOte(cwd, times, ...args) {
  return measure(cwd, times, process.execPath, '--import', REPORT_PEAK, OTE, ...args);
}
