/** Definitions as source code. The same definitions always give the same text. */
import type { AnyMessageDefinition, HeaderDefinition, MessageDefinition } from '../message/definition.js';
import type { ElementDefinition, Elements } from '../message/elements.js';
import { isLogical, type LogicalMessageDefinition } from '../message/logical.js';
import { Identifiers } from './identifiers.js';

const WIDTH = 110;
const RESERVED = `array bcd bigInt bigUint bisci16 bool bytes dec32 enumeration fixed float1750a float32 float64 int polynomial record text uint
  defineHeader defineLogicalMessage defineMessage ethernet local mux Uint8Array Infinity NaN undefined arguments await break case catch class const
  continue debugger default delete do else enum eval export extends false finally for function if implements import in instanceof interface let
  new null package private protected public return static super switch this throw true try typeof var void while with yield Object require exports`;
const ELEMENT_ORDER = [
  'byte',
  'msb',
  'lsb',
  'bitOffset',
  'bits',
  'length',
  'lengthFrom',
  'endian',
  'wordBytes',
];

/** Source code that is put in as it is, with a comment above its key. */
class Code {
  readonly text: string;
  readonly comment: string;

  constructor(text: string, comment = '') {
    this.text = text;
    this.comment = comment;
  }
}

function quoted(text: string): string {
  const inner = JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\.|'/g, (found) => (found === '\\"' ? '"' : found === "'" ? "\\'" : found));
  return `'${inner.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (unseen) => `\\u{${unseen.codePointAt(0)?.toString(16)}}`)}'`;
}

const keyOf = (key: string): string =>
  key === '__proto__' ? "['__proto__']" : /^[A-Za-z_$][\w$]*$/.test(key) ? key : quoted(key);
const indented = (text: string): string => text.replace(/^/gm, '  ');

function docComment({ description = '', units }: { description?: string; units?: string }): string {
  const text = [description.trim(), units ? `(${units})` : ''].filter(Boolean).join(' ');
  const safe = text
    .replace(/[\s\p{Cc}\p{Cf}]+/gu, ' ')
    .replaceAll('*/', '*\\/')
    .replaceAll('@', '\\@');
  if (safe.length <= WIDTH - 14) return safe && `/** ${safe} */\n`;
  return `/**\n${(safe.match(/\S.{0,95}(?= |$)|\S+/g) ?? []).map((line) => ` * ${line}\n`).join('')} */\n`;
}

function bracketed(open: string, members: readonly string[], close: string): string {
  const pad = open === '{' && members.length > 0 ? ' ' : '';
  const line = open + pad + members.join(', ') + pad + close;
  return line.length <= WIDTH - 30 && !line.includes('\n')
    ? line
    : `${open}\n${members.map((member) => `${indented(member)},\n`).join('')}${close}`;
}

function sourceOf(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'string') return quoted(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Uint8Array) return `Uint8Array.of(${value.join(', ')})`;
  if (Array.isArray(value)) return bracketed('[', value.map(sourceOf), ']');
  if (typeof value !== 'object' || value === null) return String(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return bracketed(
    '{',
    members.map(
      ([key, member]) => `${member instanceof Code ? member.comment : ''}${keyOf(key)}: ${sourceOf(member)}`,
    ),
    '}',
  );
}

class Module {
  readonly #imports = new Set<string>();
  readonly #identifiers = new Identifiers(RESERVED.split(/\s+/));
  readonly #statements: string[] = [];
  readonly #messages = new Map<AnyMessageDefinition, Code>();
  /** By their source, so that equal headers are defined once. */
  readonly #headers = new Map<string, Code>();

  get text(): string {
    const names = [...this.#imports].sort();
    return [`import { ${names.join(', ')} } from 'ote-runtime';`, ...this.#statements].join('\n\n');
  }

  message(definition: AnyMessageDefinition): Code {
    const known =
      this.#messages.get(definition) ??
      this.#declare(
        'export const',
        definition,
        isLogical(definition) ? this.#logical(definition) : this.#physical(definition),
      );
    this.#messages.set(definition, known);
    return known;
  }

  #physical(definition: MessageDefinition): Code {
    const {
      name,
      transport: { kind, ...binding },
      size,
      rate,
      headers,
      identify,
      elements,
      description,
      ...others
    } = definition;
    const transport = this.#call(kind, kind === 'local' ? undefined : binding);
    const options = {
      name,
      transport,
      size,
      rate,
      ...others,
      description,
      headers: headers?.map((header) => this.#header(header)),
      identify,
    };
    return this.#call('defineMessage', { ...options, elements: this.#elements(elements) });
  }

  #logical({ name, associated, description }: LogicalMessageDefinition): Code {
    const parts = associated.map((part) =>
      'message' in part ? { ...part, message: this.message(part.message) } : this.message(part),
    );
    return this.#call('defineLogicalMessage', { name, description, associated: parts });
  }

  #header(header: HeaderDefinition): Code {
    const { name, size, description, identify, elements } = header;
    const code = this.#call('defineHeader', {
      name,
      size,
      description,
      identify,
      elements: this.#elements(elements),
    });
    const known = this.#headers.get(code.text) ?? this.#declare('const', header, code);
    this.#headers.set(code.text, known);
    return known;
  }

  #elements(elements: Elements): object {
    return Object.fromEntries(
      Object.entries(elements).map(([key, element]) => [key, this.#element(element)]),
    );
  }

  #element(element: ElementDefinition): Code {
    const { type, of, elements, description, ...options } = element;
    const position = Object.fromEntries(ELEMENT_ORDER.map((key) => [key, undefined]));
    const inner = { of: of && this.#element(of), elements: elements && this.#elements(elements) };
    return new Code(
      this.#call(type, { ...position, ...options, description, ...inner }).text,
      docComment(element),
    );
  }

  #call(callee: string, argument: object | undefined): Code {
    this.#imports.add(callee);
    return new Code(`${callee}(${argument ? sourceOf(argument) : ''})`);
  }

  #declare(keywords: string, named: { name: string; description?: string }, code: Code): Code {
    const identifier = this.#identifiers.for(named.name);
    this.#statements.push(`${docComment(named)}${keywords} ${identifier} = ${code.text};`);
    return new Code(identifier);
  }
}

/** `notes` go into the comment at the top. */
export function typescriptOf(definitions: readonly AnyMessageDefinition[], notes: readonly string[]): string {
  const module = new Module();
  for (const definition of definitions) module.message(definition);
  const comments = notes.map((note) => `// ${note.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ')}\n`);
  return `${comments.join('')}${module.text}\n`;
}
