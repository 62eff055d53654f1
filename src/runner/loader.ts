import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { messageOf, OteError, UsageError } from '../errors.js';
import { isUsersCode, projectPath, usersFrames } from '../runtime/location.js';
import type { LoaderNews } from './loader-hooks.js';

let sources: MessagePort | undefined;
const untaken: { path: string; content: Uint8Array }[] = [];
/** By the path of the importer. */
const imports = new Map<string, Set<string>>();

/** Lets this process import TypeScript. With `keepSources`, `takeLoadedSources` tells what it imported. */
export function enableTypeScript({ keepSources }: { keepSources: boolean }): void {
  if (sources) return;
  const { port1, port2 } = new MessageChannel();
  sources = port1;
  process.setSourceMapsEnabled(true);
  const options = keepSources ? { data: { sources: port2 }, transferList: [port2] } : {};
  register(new URL('./loader-hooks.js', import.meta.url), options);
}

const required = new Set<string>();

function addImport(importer: string, path: string): void {
  imports.set(
    projectPath(importer),
    (imports.get(projectPath(importer)) ?? new Set<string>()).add(projectPath(path)),
  );
}

/** What `require` loads does not pass the loader's hooks. */
function noteRequired(): void {
  for (const [path, loaded] of Object.entries(createRequire(import.meta.url).cache)) {
    if (!loaded || !isUsersCode(path) || !existsSync(path)) continue;
    for (const child of loaded.children) if (isUsersCode(child.filename)) addImport(path, child.filename);
    const importer = loaded.parent?.filename;
    if (!isUsersCode(importer)) continue;
    addImport(importer, path);
    if (!required.has(path)) untaken.push({ path: projectPath(path), content: readFileSync(path) });
    required.add(path);
  }
}

function hearLoader(): void {
  noteRequired();
  for (let received; sources && (received = receiveMessageOnPort(sources));) {
    const news = received.message as LoaderNews;
    const path = projectPath(news.url);
    if ('content' in news) untaken.push({ path, content: news.content });
    else addImport(news.importer, news.url);
  }
}

/** The user's files that were imported since the last call, byte for byte. */
export function takeLoadedSources(): { path: string; content: Uint8Array }[] {
  hearLoader();
  return untaken.splice(0);
}

/** The name under which the loader knows a file, which is that of a link's target. */
export function sourcePath(file: string): string {
  return projectPath(realpathSync(file));
}

/** The files themselves, and all of the user's that they have imported, directly or not. */
export function sourcesBehind(paths: readonly string[]): string[] {
  hearLoader();
  const found = new Set(paths);
  for (const path of found) for (const imported of imports.get(path) ?? []) found.add(imported);
  return [...found];
}

function describeFailure(path: string, error: unknown): string {
  const compiled = /^(.+?)\((\d+),\d+\): error TS\d+: (.*)$/m.exec(messageOf(error));
  if (compiled) return `${projectPath(compiled[1] ?? '')}:${compiled[2]}: ${compiled[3]}`;
  // An error from linking modules has its place in the first line of its stack.
  const linked = error instanceof SyntaxError ? /^(file:.*|\/.*):(\d+)\n/.exec(error.stack ?? '') : null;
  const place = linked
    ? `${projectPath(linked[1] ?? '')}:${linked[2]}`
    : (usersFrames(error)[0] ?? projectPath(resolve(path)));
  const kind =
    error instanceof Error && !(error instanceof OteError) && error.name !== 'Error' ? `${error.name}: ` : '';
  return `${place}: ${kind}${messageOf(error)}`;
}

/** Imports one of the user's files. Whatever goes wrong becomes a `UsageError` that names the place. */
export async function importFile(path: string, what: string): Promise<{ default?: unknown }> {
  if (!existsSync(path)) throw new UsageError(`The ${what} ${path} does not exist`);
  enableTypeScript({ keepSources: true });
  try {
    return (await import(pathToFileURL(resolve(path)).href)) as { default?: unknown };
  } catch (cause) {
    throw new UsageError(describeFailure(path, cause), { cause });
  }
}
