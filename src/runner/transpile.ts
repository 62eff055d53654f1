/** TypeScript to JavaScript, without type checking. Loading the compiler takes most of a second, so its output is kept. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import type { Service } from 'ts-node';
import { messageOf } from '../errors.js';
import { hidePasswords } from '../secrets.js';
import { decodeSource } from '../table/text.js';
import { VERSION } from '../version.js';

const require = createRequire(import.meta.url);
const OPTIONS = { module: 'ESNext', moduleResolution: 'Bundler', target: 'ES2022', lib: ['ES2022'] };
const COMPILER = JSON.stringify([
  VERSION,
  (require('typescript/package.json') as { version: string }).version,
  OPTIONS,
]);
/** The cache goes only where a run has made this folder. */
const OWN_FOLDER = resolve('.ote');

let compiler: Service | undefined;

const digestOf = (text: string): string => createHash('sha256').update(text).digest('hex');

function compile(source: string, path: string): string {
  compiler ??= (require('ts-node') as typeof import('ts-node')).create({
    // Our own copy: ts-node cannot drive TypeScript 7, which the user's project may have.
    compiler: require.resolve('typescript'),
    transpileOnly: true,
    skipProject: true,
    pretty: false,
    compilerOptions: OPTIONS,
  });
  try {
    return compiler.compile(source, path);
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- ts-node's own error does not survive the trip to the main thread
    throw new Error(messageOf(error));
  }
}

/** The cache only saves time, so nothing that goes wrong with it is an error. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export function transpile(content: Uint8Array, path: string): string {
  const source = decodeSource(content);
  if (!existsSync(OWN_FOLDER) || hidePasswords(source) !== source) return compile(source, path);
  const entry = join(OWN_FOLDER, 'cache', digestOf(path).slice(0, 32));
  // The seal covers the output too, so that a damaged entry is never run.
  const sealed = (code: string): string => `${digestOf([COMPILER, path, source, code].join('\0'))}\n${code}`;
  const kept = attempt(() => readFileSync(entry, 'utf8')) ?? '';
  const keptCode = kept.slice(kept.indexOf('\n') + 1);
  if (kept === sealed(keptCode)) return keptCode;
  const code = compile(source, path);
  attempt(() => {
    mkdirSync(dirname(entry), { recursive: true });
    writeFileSync(`${entry}.${process.pid}`, sealed(code));
    renameSync(`${entry}.${process.pid}`, entry);
  });
  return code;
}
