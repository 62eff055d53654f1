import { z } from 'zod';
import { RigError } from '../errors.js';
import { TRANSPORT_KINDS, type TransportKind } from '../message/bindings.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { isPlainObject } from '../message/values.js';
import { examine, settings } from '../settings.js';
import type { BusOptions } from '../transport/mux/settings.js';
import { splitEndpoint } from '../transport/udp/endpoint.js';
import type { ChannelOptions } from '../transport/udp/plan.js';
import type { Model } from './model.js';

/** A unit under test that the rig runs as a process of its own. */
export interface UnitOptions {
  readonly name: string;
  /** A program on the PATH, or a path. It is not run through a shell. */
  readonly command: string;
  readonly args?: readonly string[];
  /** Default: the folder of the rig file. */
  readonly cwd?: string;
  /** Added to this process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** What must happen before scripts start. Default: only that the process exists. */
  readonly ready?: {
    /** Text or a pattern in its standard output or error. */
    readonly output?: string | RegExp;
    /** A first transmission of this message. */
    readonly message?: AnyMessageDefinition;
    /** A pause, after any of the above. */
    readonly delayMs?: number;
    /** Default 10,000. */
    readonly timeoutMs?: number;
  };
  /** From SIGTERM to SIGKILL. Default 2,000. */
  readonly stopTimeoutMs?: number;
  /** The statuses with which it may exit when it is stopped. Any other fails the run. Default 0 and 143. */
  readonly stopExitCodes?: readonly number[];
}

/** Where messages go, and which units to start. */
export interface Rig {
  readonly name: string;
  /** UDP channels by name. One without addresses is a link in memory. */
  readonly ethernet?: Readonly<Record<string, ChannelOptions>>;
  /** MIL-STD-1553B buses by name. */
  readonly mux?: Readonly<Record<string, BusOptions>>;
  /** The kinds of transport that logical messages resolve to first. Default `['mux', 'ethernet', 'local']`. */
  readonly prefer?: readonly TransportKind[];
  /** Default `'real'`. Virtual time jumps from event to event, and every link is in memory. */
  readonly clock?: 'real' | 'virtual';
  /** Stand-ins for units, within this process. */
  readonly models?: readonly Model[];
  /** Started in this order, and stopped in reverse. */
  readonly units?: readonly UnitOptions[];
  /** Messages to know from the start: none is taken for another on its channel, and each bus must fit its own. */
  readonly messages?: readonly AnyMessageDefinition[];
  /** Room for received frames while the script's thread is busy. Default 32 MiB. */
  readonly receiveQueueBytes?: number;
}

const NOT_AN_ADDRESS =
  "expected an address and a port from 1 to 65535, such as '127.0.0.1:47001' or '[::1]:47001'";
const isAddress = (value: unknown): boolean =>
  typeof value === 'string' && splitEndpoint(value) !== undefined;
const isPort = (value: unknown): boolean => z.int().min(1).max(65_535).safeParse(value).success;
const message = z.custom(
  (value) => isPlainObject(value) && ('elements' in value || 'associated' in value),
  'expected a message definition',
);
const duration = z.number().min(0).optional();

const channel = settings({
  send: z
    .custom((value) => [value].flat().length > 0 && [value].flat().every(isAddress), NOT_AN_ADDRESS)
    .optional(),
  listen: z.custom(isAddress, NOT_AN_ADDRESS).optional(),
  source: z
    .custom((value) => isPort(value) || isAddress(value), `${NOT_AN_ADDRESS}, or a port alone`)
    .optional(),
  broadcast: z.boolean().optional(),
  interface: z.string().min(1).optional(),
  bind: z.string().min(1).optional(),
  ttl: z.int().min(1).max(255).optional(),
  loopback: z.boolean().optional(),
  receiveBufferBytes: z
    .int()
    .min(1)
    .max(2 ** 30)
    .optional(),
});

const unit = settings({
  name: z.string().min(1),
  command: z.string().min(1),
  args: z.array(z.string()).optional(),
  cwd: z.string().optional(),
  env: z.custom(isPlainObjectOrEnv, 'expected an object of variables').optional(),
  ready: settings({
    output: z
      .union([z.string().min(1), z.instanceof(RegExp)], 'expected text or a regular expression')
      .optional(),
    message: message.optional(),
    delayMs: duration,
    timeoutMs: duration,
  }).optional(),
  stopTimeoutMs: duration,
  stopExitCodes: z.array(z.int()).optional(),
});

function isPlainObjectOrEnv(value: unknown): boolean {
  return isPlainObject(value) || value === process.env;
}

const bus = settings({
  minorFrameHz: z.number().min(0.1).max(1000).optional(),
  terminals: z.array(z.int().min(0).max(30)).optional(),
  controller: z.enum(['runtime', 'external']).optional(),
  bridge: z.custom(isAddress, NOT_AN_ADDRESS).optional(),
  bridgeTimeoutMs: z.number().positive().optional(),
  retry: z.boolean().optional(),
  responseUs: z.number().min(4).max(12).optional(),
  gapUs: z.number().min(4).max(1000).optional(),
  chapter10Channel: z.int().min(0).max(65_535).optional(),
  card: settings({ module: z.string().min(1), options: z.unknown().optional() }).optional(),
});

const model = z.custom(
  (value) =>
    typeof (value as Partial<Model> | null)?.run === 'function' && typeof (value as Model).name === 'string',
  'expected a model: { name, run(context) { … } }',
);

const rigSchema = settings({
  name: z.string().min(1),
  ethernet: z.record(z.string(), channel).optional(),
  mux: z.record(z.string(), bus).optional(),
  prefer: z.array(z.enum(TRANSPORT_KINDS)).optional(),
  clock: z.enum(['real', 'virtual']).optional(),
  models: z.array(model).optional(),
  units: z.array(unit).optional(),
  messages: z.array(message).optional(),
  receiveQueueBytes: z
    .int()
    .min(2 ** 18)
    .max(2 ** 30)
    .optional(),
});

function findContradictions({ ethernet = {}, mux = {}, units = [] }: Rig): string[] {
  const idle = Object.entries(ethernet).filter(
    ([, options]) => Object.keys(options).length > 0 && (options.send ?? options.listen) === undefined,
  );
  const twins = units.filter(({ name }, index) => units.findIndex((other) => other.name === name) < index);
  return [
    ...idle.map(([name]) => `ethernet.${name}: a channel needs send, listen or both`),
    ...Object.entries(mux).flatMap(([name, { bridge, card, controller }]) => [
      ...(bridge && card
        ? [`mux.${name}: the bridge belongs to a simulated bus, so it cannot go with card`]
        : []),
      ...(controller === 'external' && !(bridge ?? card)
        ? [`mux.${name}: an external controller needs bridge or card`]
        : []),
    ]),
    ...twins.map(({ name }) => `units: two are named ${name}`),
  ];
}

/** Throws a `RigError` that lists every mistake, and returns the warnings. */
export function validateRig(rig: Rig): string[] {
  const { errors, warnings } = examine(rigSchema, rig);
  if (errors.length === 0) errors.push(...findContradictions(rig));
  if (errors.length > 0) throw new RigError(['The rig is not valid:', ...errors, ...warnings].join('\n  '));
  return warnings.map((warning) => `Rig ${rig.name}: ${warning}`);
}

/** Virtual time does not wait for anything outside this process. */
export function refuseRealTimeParts({ name, units = [], mux = {} }: Rig): void {
  const [part] = [
    ...units.map((external) => `its unit ${external.name} is an external process`),
    ...Object.entries(mux).flatMap(([key, { bridge, card }]) =>
      (bridge ?? card) ? [`its bus ${key} has a ${card ? 'card' : 'bridge'}`] : [],
    ),
  ];
  if (part === undefined) return;
  throw new RigError(
    `The rig ${name} cannot run on the virtual clock: ${part}, which lives in real time; use a model instead`,
  );
}

/** Validates a rig and returns it, as the default export of a rig file. */
export function defineRig(rig: Rig): Rig {
  validateRig(rig);
  return rig;
}
