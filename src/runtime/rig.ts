import { z } from 'zod';
import { RigError } from '../errors.js';
import type { MessageDefinition } from '../message/definition.js';
import { isPlainObject } from '../message/values.js';
import { examine, settings } from '../settings.js';
import { splitEndpoint } from '../transport/udp/endpoint.js';
import type { ChannelOptions } from '../transport/udp/plan.js';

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
    readonly message?: MessageDefinition;
    /** A pause, after any of the above. */
    readonly delayMs?: number;
    /** Default 10,000. */
    readonly timeoutMs?: number;
  };
  /** From SIGTERM to SIGKILL. Default 2,000. */
  readonly stopTimeoutMs?: number;
}

/** Where messages go, and which units to start. */
export interface Rig {
  readonly name: string;
  /** UDP channels by name. */
  readonly ethernet?: Readonly<Record<string, ChannelOptions>>;
  /** Started in this order, and stopped in reverse. */
  readonly units?: readonly UnitOptions[];
  /** Messages that share a channel with those that scripts read, so that they are never taken for them. */
  readonly messages?: readonly MessageDefinition[];
  /** Room for received frames while the script's thread is busy. Default 32 MiB. */
  readonly receiveQueueBytes?: number;
}

const NOT_AN_ADDRESS =
  "expected an address and a port from 1 to 65535, such as '127.0.0.1:47001' or '[::1]:47001'";
const isAddress = (value: unknown): boolean =>
  typeof value === 'string' && splitEndpoint(value) !== undefined;
const isPort = (value: unknown): boolean => z.int().min(1).max(65_535).safeParse(value).success;
const message = z.custom(
  (value) => isPlainObject(value) && 'elements' in value,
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
});

function isPlainObjectOrEnv(value: unknown): boolean {
  return isPlainObject(value) || value === process.env;
}

const rigSchema = settings({
  name: z.string().min(1),
  ethernet: z.record(z.string(), channel).optional(),
  units: z.array(unit).optional(),
  messages: z.array(message).optional(),
  receiveQueueBytes: z
    .int()
    .min(2 ** 18)
    .max(2 ** 30)
    .optional(),
});

function findContradictions({ ethernet = {}, units = [] }: Rig): string[] {
  const idle = Object.entries(ethernet).filter(([, { send, listen }]) => (send ?? listen) === undefined);
  const twins = units.filter(({ name }, index) => units.findIndex((other) => other.name === name) < index);
  return [
    ...idle.map(([name]) => `ethernet.${name}: a channel needs send, listen or both`),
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

/** Validates a rig and returns it, as the default export of a rig file. */
export function defineRig(rig: Rig): Rig {
  validateRig(rig);
  return rig;
}
