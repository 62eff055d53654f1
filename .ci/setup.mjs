// Brings a checkout to the point where it runs: installs what the lock file names, then builds.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// Standard output belongs to the command that follows.
const stdio = ['ignore', 2, 2];

// The SQLite module is native, so another Node.js needs another install.
const wanted = `${createHash('sha256').update(readFileSync('package-lock.json')).digest('hex')} ${process.versions.modules}`;
const stamp = 'node_modules/.installed-from';
if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
  console.error('Installing dependencies. Where SQLite has to be compiled, this takes a minute or two.');
  execSync('npm ci --include=dev', { stdio, env: { JOBS: 'max', ...process.env } });
  writeFileSync(stamp, wanted);
}

await import('./build.mjs');
