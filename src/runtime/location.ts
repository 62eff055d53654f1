import { findSourceMap } from 'node:module';
import { isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const OWN_CODE = ['../', '../../src/']
  .map((path) => new URL(path, import.meta.url))
  .flatMap((url) => [url.href, fileURLToPath(url)]);
const STACK_DEPTH = 16;
const located = new Map<string, string>();

/** A file as results name it: from the working folder, with forward slashes. */
export function projectPath(file: string): string {
  const path = file.startsWith('file:') ? fileURLToPath(file) : file;
  return (isAbsolute(path) ? relative(process.cwd(), path) : path).replaceAll(sep, '/');
}

export function isUsersCode(file: string | null | undefined): file is string {
  if (!file || file.startsWith('node:') || /[\\/]node_modules[\\/]/.test(file)) return false;
  return !OWN_CODE.some((prefix) => file.startsWith(prefix));
}

function callSites(): NodeJS.CallSite[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is only put back
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.prepareStackTrace = (_error, sites) => sites;
    Error.stackTraceLimit = STACK_DEPTH;
    return new Error().stack as unknown as NodeJS.CallSite[];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** `file:line` of the user's code that led here, in its TypeScript source. */
export function callerLocation(): string {
  const site = callSites().find((candidate) => isUsersCode(candidate.getFileName()));
  if (!site) return 'unknown';
  const [file, line, column] = [
    site.getFileName() ?? '',
    site.getLineNumber() ?? 1,
    site.getColumnNumber() ?? 1,
  ];
  const key = `${file}:${line}:${column}`;
  let location = located.get(key);
  if (location === undefined) {
    const origin = findSourceMap(file)?.findEntry(line - 1, column - 1);
    const mapped = origin && 'originalLine' in origin;
    location = mapped
      ? `${projectPath(origin.originalSource)}:${origin.originalLine + 1}`
      : `${projectPath(file)}:${line}`;
    located.set(key, location);
  }
  return location;
}

/** The frames of an error's stack that are the user's own, innermost first, each as `file:line`. */
export function usersFrames(error: unknown): string[] {
  const stack = error instanceof Error ? String(error.stack) : '';
  return [
    ...stack.matchAll(/^\s+at (?:async )?(?:[^(\n]* \()?((?:file:|\/|[A-Za-z]:\\).*?):(\d+):\d+\)?$/gm),
  ].flatMap(([, file, line]) => (isUsersCode(file) ? [`${projectPath(file)}:${line}`] : []));
}
