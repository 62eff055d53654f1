/** Module hooks, run on Node's loader thread: every TypeScript file becomes an ES module, without type checking. */
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { codeOf } from '../errors.js';
import { transpile } from './transpile.js';

/** One of the user's files was loaded, or was imported by another. */
export type LoaderNews = { readonly url: string } & (
  { readonly content: Uint8Array } | { readonly importer: string }
);

const OWN_CODE = new URL('../', import.meta.url).href;
/** Scripts may use these without installing them. */
const SUPPLIED = /^(chai|rxjs)(\/|$)/;
const TYPESCRIPT = /\.m?ts$/;

let sources: MessagePort | undefined;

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

const isUsers = (url: string): boolean =>
  url.startsWith('file:') && !url.startsWith(OWN_CODE) && !url.includes('/node_modules/');

const locate: ResolveHook = async (specifier, context, next) => {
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

export const resolve: ResolveHook = async (specifier, context, next) => {
  const found = await locate(specifier, context, next);
  const importer = context.parentURL;
  if (importer && isUsers(importer) && isUsers(found.url))
    sources?.postMessage({ url: found.url, importer } satisfies LoaderNews);
  return found;
};

export const load: LoadHook = async (url, context, next) => {
  if (!url.startsWith('file:') || url.startsWith(OWN_CODE)) return next(url, context);
  const path = fileURLToPath(url);
  const isTypeScript = TYPESCRIPT.test(path);
  if (!isTypeScript && !(isUsers(url) && sources)) return next(url, context);
  const content = await readFile(path);
  if (isUsers(url)) sources?.postMessage({ url, content: new Uint8Array(content) } satisfies LoaderNews);
  if (!isTypeScript) return next(url, context);
  return { format: 'module', source: transpile(content, path), shortCircuit: true };
};
