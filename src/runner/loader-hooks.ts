/** Module hooks, run on Node's loader thread: every TypeScript file becomes an ES module, without type checking. */
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire, type InitializeHook, type LoadHook, type ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import type { Service } from 'ts-node';
import { codeOf, messageOf } from '../errors.js';

export interface LoadedSource {
  readonly url: string;
  readonly content: Uint8Array;
}

const OWN_CODE = new URL('../', import.meta.url).href;
/** Scripts may use these without installing them. */
const SUPPLIED = /^(chai|rxjs)(\/|$)/;
const TYPESCRIPT = /\.m?ts$/;

let sources: MessagePort | undefined;
let compiler: Service | undefined;

export const initialize: InitializeHook<{ sources?: MessagePort } | undefined> = (data) => {
  sources = data?.sources;
};

/** TypeScript names an import by the file it would emit, or by no extension at all. */
function findTypeScript(specifier: string, parentUrl: string | undefined): string | undefined {
  if (!/^\.\.?(\/|$)/.test(specifier) || !parentUrl?.startsWith('file:')) return undefined;
  const { href } = new URL(specifier, parentUrl);
  const candidates = /\.m?js$/.test(href)
    ? [href.replace(/js$/, 'ts')]
    : [`${href}.ts`, `${href.replace(/\/$/, '')}/index.ts`];
  return candidates.find((candidate) => existsSync(new URL(candidate)));
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  // Scripts must declare themselves to the copy that is running them.
  if (specifier === 'ote-runtime')
    return { url: `${OWN_CODE}index.js`, format: 'module', shortCircuit: true };
  const isOwn = context.parentURL?.startsWith(OWN_CODE);
  const typescript = isOwn ? undefined : findTypeScript(specifier, context.parentURL);
  if (typescript) return { url: typescript, format: 'module', shortCircuit: true };
  try {
    return await next(specifier, context);
  } catch (error) {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND' || !SUPPLIED.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
};

function createCompiler(): Service {
  const require = createRequire(import.meta.url);
  return (require('ts-node') as typeof import('ts-node')).create({
    // Our own copy: ts-node cannot drive TypeScript 7, which the user's project may have.
    compiler: require.resolve('typescript'),
    transpileOnly: true,
    skipProject: true,
    pretty: false,
    compilerOptions: { module: 'ESNext', moduleResolution: 'Bundler', target: 'ES2022', lib: ['ES2022'] },
  });
}

/** Windows editors and shells save UTF-16, with a byte-order mark. */
function decode(content: Uint8Array): string {
  const mark = Buffer.from(content.subarray(0, 2)).toString('hex');
  return new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8').decode(
    content,
  );
}

function compile(content: Uint8Array, path: string): string {
  compiler ??= createCompiler();
  try {
    return compiler.compile(decode(content), path);
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- ts-node's own error does not survive the trip to the main thread
    throw new Error(messageOf(error));
  }
}

export const load: LoadHook = async (url, context, next) => {
  if (!url.startsWith('file:') || url.startsWith(OWN_CODE)) return next(url, context);
  const path = fileURLToPath(url);
  const isTypeScript = TYPESCRIPT.test(path);
  const isUsers = !url.includes('/node_modules/');
  if (!isTypeScript && !(isUsers && sources)) return next(url, context);
  const content = await readFile(path);
  if (isUsers) sources?.postMessage({ url, content: new Uint8Array(content) } satisfies LoadedSource);
  if (!isTypeScript) return next(url, context);
  return { format: 'module', source: compile(content, path), shortCircuit: true };
};
