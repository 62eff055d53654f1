// Compiles the package, and bundles what must be one file: the console, and the query builder.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { resolve } = createRequire(import.meta.url);

function licencesOf(...names) {
  const textOf = (name) =>
    readFileSync(
      resolve
        .paths(name)
        .map((folder) => join(folder, name, 'LICENSE'))
        .find(existsSync),
      'utf8',
    );
  return { js: names.map((name) => `/*! ${name}\n${textOf(name)}*/`).join('\n') };
}

try {
  execFileSync(process.execPath, [resolve('typescript/bin/tsc')], { stdio: ['ignore', 2, 2] });
  await build({
    entryPoints: { console: 'src/console/main.tsx', index: 'src/console/index.html' },
    outdir: 'dist/console',
    loader: { '.html': 'copy' },
    banner: licencesOf('preact', 'uplot', 'eventsource-parser'),
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
  });
  // Loading its 260 files one by one costs every command a sixth of a second.
  await build({
    entryPoints: { kysely: 'kysely' },
    outdir: 'dist/vendor',
    banner: licencesOf('kysely'),
    bundle: true,
    format: 'esm',
  });
} catch {
  process.exit(1); // The tool has said what is wrong.
}
chmodSync('dist/cli/main.js', 0o755);
