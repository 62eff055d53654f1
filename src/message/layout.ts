import { DefinitionError, ValueError } from '../errors.js';
import { checkBinding, commandsOf } from './bindings.js';
import { compileField, compileMembers } from './composite.js';
import type { HeaderDefinition, MessageDefinition } from './definition.js';
import { refuseUnknownOptions, type Container, type Field } from './field.js';
import { Framer, viewOf } from './framer.js';
import { planFraming, type Framing, type Section } from './framing.js';
import { compileIdentity, type Identity } from './identity.js';
import { compileMuxHeader, MUX_HEADER_BYTES, muxHeaderWords } from './mux-header.js';
import { bytesOf } from './mux-words.js';
import { refuse } from './position.js';
import { compileTail, type Tail } from './tail.js';
import { isPlainObject, literal } from './values.js';

/** The most that one UDP datagram over IPv4 carries. */
export const MOST_FRAME_BYTES = 65_507;
const HIGHEST_RATE_HZ = 20_000;

/** A definition, validated and compiled. */
export interface Layout {
  readonly definition: MessageDefinition;
  /** The elements of the headers, then those of the body. */
  readonly fields: ReadonlyMap<string, Field>;
  readonly framing: Framing;
  readonly framer: Framer;
  readonly identity: Identity;
  /** A frame with every default and identifying value in place. */
  readonly template: Uint8Array;
  /** Of a 1553 message: its command word; for terminal to terminal, receive and then transmit. */
  readonly commands: readonly number[];
}

const layouts = new WeakMap<MessageDefinition, Layout>();

export function layoutOf(definition: MessageDefinition): Layout {
  let layout = layouts.get(definition);
  if (!layout) layouts.set(definition, (layout = compile(definition)));
  return layout;
}

export function findRateProblem(rate: unknown): string | undefined {
  if (typeof rate === 'number' && rate > 0 && rate <= HIGHEST_RATE_HZ) return undefined;
  return `the rate must be above 0 and at most ${HIGHEST_RATE_HZ} Hz, not ${literal(rate)}`;
}

function checkNameAndSize(kind: string, options: { name: string; size: number }): void {
  if (!isPlainObject(options)) throw new DefinitionError(`${literal(options)} is not a ${kind} definition`);
  const { name, size } = options;
  if ('associated' in options)
    refuse(name, 'a logical message has no bytes of its own; use one of its associated messages');
  if (typeof name !== 'string' || name.trim() === '')
    refuse(`A ${kind}`, `name must be text, not ${literal(name)}`);
  if (!Number.isInteger(size) || size < 0 || size > MOST_FRAME_BYTES) {
    refuse(name, `size must be a whole number of bytes from 0 to ${MOST_FRAME_BYTES}, not ${literal(size)}`);
  }
}

function checkTiming({ name, rate, phaseMs, scheduled, staleAfterMs }: MessageDefinition): void {
  const problem = rate === undefined ? undefined : findRateProblem(rate);
  if (problem) refuse(name, `${problem}; leave it out for a message sent only on demand`);
  if (rate === undefined && (phaseMs !== undefined || scheduled))
    refuse(name, 'phaseMs and scheduled need a rate');
  if (
    phaseMs !== undefined &&
    !(Number.isFinite(phaseMs) && phaseMs >= 0 && phaseMs < 1000 / (rate ?? NaN))
  ) {
    refuse(
      name,
      `phaseMs must be from 0 to below the period of ${1000 / (rate ?? NaN)} ms, not ${literal(phaseMs)}`,
    );
  }
  if (staleAfterMs !== undefined && !(typeof staleAfterMs === 'number' && staleAfterMs > 0)) {
    refuse(name, `staleAfterMs must be above 0, not ${literal(staleAfterMs)}`);
  }
}

function containerAt(from: number, size: number, what: string): Container {
  return { startBit: from * 8, endBit: (from + size) * 8, label: `the ${size}-byte ${what}` };
}

function compileHeader(owner: string, header: HeaderDefinition, from: number): Section {
  checkNameAndSize('header', header);
  refuseUnknownOptions(header.name, header, ['name', 'size', 'elements', 'identify', 'description']);
  const fields = compileMembers(
    owner,
    header.elements,
    containerAt(from, header.size, `header ${header.name}`),
  );
  for (const { name, element } of fields.values()) {
    if (element.lengthFrom !== undefined) refuse(name, 'lengthFrom cannot be used in a header');
  }
  return { fields, from, to: from + header.size };
}

export function checkHeader(header: HeaderDefinition): void {
  const { fields, to } = compileHeader(header.name, header, 0);
  compileTemplate(header.name, fields, header.identify ?? {}, to);
}

function compileBody(definition: MessageDefinition, headers: readonly Section[]): Section & { tail?: Tail } {
  const { name, size, elements } = definition;
  const from = headers.at(-1)?.to ?? 0;
  if (from + size > MOST_FRAME_BYTES) {
    refuse(name, `its headers and body take ${from + size} bytes, and a datagram holds ${MOST_FRAME_BYTES}`);
  }
  const body = containerAt(from, size, 'body');
  const findCount = (key: string): Field | undefined => {
    const element = Object.hasOwn(elements, key) ? elements[key] : undefined;
    if (element) return compileField(`${name}.${key}`, element, body);
    return headers.find(({ fields }) => fields.has(key))?.fields.get(key);
  };
  let trailing: { field: Field; tail: Tail } | undefined;
  const fields = compileMembers(name, elements, body, (member, element) => {
    if (!isPlainObject(element) || element.lengthFrom === undefined)
      return compileField(member, element, body);
    if (trailing) refuse(member, `only one element can have lengthFrom, and ${trailing.field.name} has it`);
    const keys = [...headers.flatMap((header) => [...header.fields.keys()]), ...Object.keys(elements)];
    trailing = compileTail(member, element, body, findCount, keys);
    return trailing.field;
  });
  if (trailing) {
    const { field: last, tail } = trailing;
    const after = [...fields.values()].find((field) => field !== last && field.endBit > tail.startBit);
    if (after)
      refuse(last.name, `it has lengthFrom, so it must come last, and ${after.name} ends after its start`);
  }
  return { fields, from, to: from + size, tail: trailing?.tail };
}

function compileTemplate(
  name: string,
  fields: ReadonlyMap<string, Field>,
  identify: Readonly<Record<string, unknown>>,
  frameBytes: number,
): Pick<Layout, 'template' | 'identity'> {
  const template = new Uint8Array(frameBytes);
  try {
    for (const field of fields.values()) field.writeDefault(viewOf(template));
    return { template, identity: compileIdentity(name, identify, fields, template) };
  } catch (cause) {
    if (!(cause instanceof ValueError)) throw cause;
    throw new DefinitionError(`${name} has a wrong default or identifying value: ${cause.message}`, {
      cause,
    });
  }
}

const MESSAGE_OPTIONS = [
  ...['name', 'transport', 'size', 'elements', 'headers', 'identify', 'description'],
  ...['rate', 'phaseMs', 'scheduled', 'staleAfterMs'],
];

function compile(definition: MessageDefinition): Layout {
  checkNameAndSize('message', definition);
  const { name, transport, headers = [] } = definition;
  refuseUnknownOptions(name, definition, MESSAGE_OPTIONS);
  checkBinding(name, transport);
  checkTiming(definition);
  if (!Array.isArray(definition.headers ?? [])) refuse(name, 'headers must be a list of headers');

  const prefixBytes = transport.kind === 'mux' ? MUX_HEADER_BYTES : 0;
  const sections: Section[] = prefixBytes > 0 ? [compileMuxHeader(name)] : [];
  for (const header of headers) sections.push(compileHeader(name, header, sections.at(-1)?.to ?? 0));
  const body = compileBody(definition, sections);
  sections.push(body);

  const fields = new Map<string, Field>();
  for (const [key, field] of sections.flatMap((section) => [...section.fields])) {
    if (fields.has(key))
      refuse(name, `duplicate name ${key}: its headers and body must name their elements apart`);
    fields.set(key, field);
  }
  const framing = planFraming(sections, body.tail, prefixBytes);
  const identify = Object.fromEntries(
    [...headers, definition].flatMap((part) => Object.entries(part.identify ?? {})),
  );
  const { template, identity } = compileTemplate(name, fields, identify, body.to);
  const commands = transport.kind === 'mux' ? commandsOf(name, transport, body.to - prefixBytes) : [];
  if (transport.kind === 'mux') {
    if (body.tail) refuse(name, 'a 1553 message has a fixed word count, so it cannot use lengthFrom');
    if (body.to % 2 !== 0 && framing.filled.length > 0)
      refuse(name, 'with filled elements, a 1553 message must be whole words');
    template.set(bytesOf(muxHeaderWords(commands[0] ?? 0, transport.line ?? 'A', 'OK')));
  }
  return { definition, fields, framing, framer: new Framer(framing), template, identity, commands };
}
