// Compiles the package, and bundles the console with the libraries that it needs in the browser.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { resolve } = createRequire(import.meta.url);
const licences = ['preact', 'uplot', 'eventsource-parser'].map(
  (name) =>
    `/*! ${name}\n${readFileSync(join(dirname(resolve(`${name}/package.json`)), 'LICENSE'), 'utf8')}*/`,
);

try {
  execFileSync(process.execPath, [resolve('typescript/bin/tsc')], { stdio: ['ignore', 2, 2] });
  await build({
    entryPoints: { console: 'src/console/main.tsx', index: 'src/console/index.html' },
    outdir: 'dist/console',
    loader: { '.html': 'copy' },
    banner: { js: licences.join('\n') },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
  });
} catch {
  process.exit(1); // The tool has said what is wrong.
}
chmodSync('dist/cli/main.js', 0o755);
