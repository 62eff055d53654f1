/** `script` and what goes inside it. These only collect; nothing runs until a runner takes the scripts. */
import { messageOf, UsageError } from '../errors.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { isPlainObject, literal } from '../message/values.js';
import { callerLocation } from '../runtime/location.js';
import { findUnknownOption } from '../spelling.js';
import { parseApplicability } from '../store/model/applicability.js';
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
  /** The products that it is for, such as `RADAR & (A | B)`. Under a `--view` of others, it is not applicable. */
  readonly applicability?: string;
}

export interface Declared<Content> {
  readonly name: string;
  readonly location: string;
  readonly options: TestOptions;
  readonly body: Content;
}

export interface CaseDeclaration extends Declared<Body> {
  /** Why the run's view leaves it out, if it does. */
  readonly notApplicable?: string;
}

type HookKind = 'setup' | 'teardown' | 'setupEach' | 'teardownEach';

export interface ScriptDeclaration extends Omit<Declared<unknown>, 'body'> {
  /** The file that was being imported when it was declared. */
  readonly entry: string;
  readonly cases: CaseDeclaration[];
  readonly hooks: Record<HookKind, CaseDeclaration[]>;
}

const scripts: ScriptDeclaration[] = [];
let open: ScriptDeclaration | undefined;
let entry = '';
let taken = false;
let onScript: ((script: ScriptDeclaration) => void) | undefined;

function findOptionProblem(options: unknown): string | undefined {
  if (!isPlainObject(options)) return `its options must be an object, not ${literal(options)}`;
  const { requirements = [], timeout = 1, skip = false, needs = [], applicability = '' } = options;
  if (!Array.isArray(requirements) || !requirements.every((id) => typeof id === 'string' && id !== '')) {
    return `requirements must be a list of ids, such as ['SRS-101'], not ${literal(requirements)}`;
  }
  if (typeof timeout !== 'number' || !(timeout > 0))
    return `timeout must be a time in ms above 0, not ${literal(timeout)}`;
  if (typeof skip !== 'string' && typeof skip !== 'boolean')
    return `skip must be a reason, not ${literal(skip)}`;
  if (!Array.isArray(needs) || !needs.every(isPlainObject))
    return `needs must be a list of messages, not ${literal(needs)}`;
  if (typeof applicability !== 'string')
    return `applicability must be an expression such as 'A & B', not ${literal(applicability)}`;
  try {
    parseApplicability(applicability);
  } catch (error) {
    return messageOf(error);
  }
  return findUnknownOption(options, ['requirements', 'timeout', 'skip', 'needs', 'applicability']);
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
  open = {
    ...declared,
    entry: entry || declared.location.replace(/:\d+$/, ''),
    cases: [],
    hooks: { setup: [], teardown: [], setupEach: [], teardownEach: [] },
  };
  try {
    const result = body();
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new UsageError(
        `script "${name}" must not be async, or cases would be missed; await in setup instead`,
      );
    }
    scripts.push(open);
    onScript?.(open);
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

export function watchScripts(listener: (script: ScriptDeclaration) => void): void {
  onScript = listener;
}

/** Scripts that are declared from now on come from this file. */
export function beginFile(path: string): void {
  entry = path;
}

/** Everything declared so far. A later declaration is an error, since it would never run. */
export function takeScripts(): ScriptDeclaration[] {
  taken = true;
  return scripts.splice(0);
}
