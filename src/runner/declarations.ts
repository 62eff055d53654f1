/** `script` and what goes inside it. These only collect; nothing runs until a runner takes the scripts. */
import { UsageError } from '../errors.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { isPlainObject, literal } from '../message/values.js';
import { callerLocation } from '../runtime/location.js';
import { findUnknownOption } from '../spelling.js';
import type { TestContext } from './context.js';

export type Body = (t: TestContext) => unknown;

/** On a script, these apply to each of its cases. */
export interface TestOptions {
  /** The ids of the requirements that it verifies. */
  readonly requirements?: readonly string[];
  /** The time limit in ms, not counting time spent at prompts. Default: `--timeout`, or five minutes. */
  readonly timeout?: number;
  /** The reason not to run it. It is reported as skipped. */
  readonly skip?: string | boolean;
  /** Messages that not every rig has. On a rig that lacks one, it is reported as skipped. */
  readonly needs?: readonly AnyMessageDefinition[];
}

export interface Declared<Content> {
  readonly name: string;
  readonly location: string;
  readonly options: TestOptions;
  readonly body: Content;
}

export type CaseDeclaration = Declared<Body>;
type HookKind = 'setup' | 'teardown' | 'setupEach' | 'teardownEach';

export interface ScriptDeclaration extends Omit<Declared<unknown>, 'body'> {
  readonly cases: CaseDeclaration[];
  readonly hooks: Record<HookKind, CaseDeclaration[]>;
}

const scripts: ScriptDeclaration[] = [];
let open: ScriptDeclaration | undefined;
let taken = false;

function findOptionProblem(options: unknown): string | undefined {
  if (!isPlainObject(options)) return `its options must be an object, not ${literal(options)}`;
  const { requirements = [], timeout = 1, skip = false, needs = [] } = options;
  if (!Array.isArray(requirements) || !requirements.every((id) => typeof id === 'string' && id !== '')) {
    return `requirements must be a list of ids, such as ['SRS-101'], not ${literal(requirements)}`;
  }
  if (typeof timeout !== 'number' || !(timeout > 0))
    return `timeout must be a time in ms above 0, not ${literal(timeout)}`;
  if (typeof skip !== 'string' && typeof skip !== 'boolean')
    return `skip must be a reason, not ${literal(skip)}`;
  if (!Array.isArray(needs) || !needs.every(isPlainObject))
    return `needs must be a list of messages, not ${literal(needs)}`;
  return findUnknownOption(options, ['requirements', 'timeout', 'skip', 'needs']);
}

function declare<Content>(caller: string, name: string, rest: readonly unknown[]): Declared<Content> {
  if (typeof name !== 'string' || name.trim() === '')
    throw new UsageError(`${caller} needs a name, not ${literal(name)}`);
  const [options, body] = rest.length > 1 ? rest : [{}, rest[0]];
  const problem =
    typeof body === 'function' ? findOptionProblem(options) : 'its last argument must be a function';
  if (problem) throw new UsageError(`${caller === name ? name : `${caller} "${name}"`}: ${problem}`);
  return { name, location: callerLocation(), options: options as TestOptions, body: body as Content };
}

function openScript(caller: string): ScriptDeclaration {
  if (!open) throw new UsageError(`${caller} must be called directly within script(name, () => { … })`);
  return open;
}

/** Declares a test script. Its cases run in order and share its writers and readers. */
export function script(name: string, body: () => void): void;
export function script(name: string, options: TestOptions, body: () => void): void;
export function script(name: string, ...rest: unknown[]): void {
  const { body, ...declared } = declare<() => unknown>('script', name, rest);
  if (open) throw new UsageError(`script "${name}" is inside script "${open.name}"; scripts do not nest`);
  if (taken)
    throw new UsageError(`script "${name}" was declared after the run began; declare it as its file loads`);
  open = { ...declared, cases: [], hooks: { setup: [], teardown: [], setupEach: [], teardownEach: [] } };
  try {
    const result = body();
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new UsageError(
        `script "${name}" must not be async, or cases would be missed; await in setup instead`,
      );
    }
    scripts.push(open);
  } finally {
    open = undefined;
  }
}

/** Declares a test case. A failed check fails it, and it goes on; a thrown error fails it and ends it. */
export function testCase(name: string, body: Body): void;
export function testCase(name: string, options: TestOptions, body: Body): void;
export function testCase(name: string, ...rest: unknown[]): void {
  openScript('testCase').cases.push(declare('testCase', name, rest));
}

function hook(kind: HookKind, body: Body): void {
  openScript(kind).hooks[kind].push(declare(kind, kind, [body]));
}

/** Runs once before the script's cases. If it throws, they are not run. */
export function setup(body: Body): void {
  hook('setup', body);
}

/** Runs once after the script's cases, whatever happened to them, and also when the run is aborted. */
export function teardown(body: Body): void {
  hook('teardown', body);
}

/** Runs before each case, as part of it. */
export function setupEach(body: Body): void {
  hook('setupEach', body);
}

/** Runs after each case, as part of it, whatever happened to it. */
export function teardownEach(body: Body): void {
  hook('teardownEach', body);
}

/** Everything declared so far. A later declaration is an error, since it would never run. */
export function takeScripts(): ScriptDeclaration[] {
  taken = true;
  return scripts.splice(0);
}
