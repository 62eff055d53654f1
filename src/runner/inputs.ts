import { takeCensus } from '../message/census.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { toJson } from '../message/values.js';
import { outlineOf } from '../results/coverage.js';
import type { ContentOf, InputEvent } from '../results/events.js';
import type { Input, ScriptInputs } from '../results/run.js';
import { hidePasswordsInFile } from '../secrets.js';
import { sha256Of } from '../store/blobs.js';
import type { ScriptDeclaration } from './declarations.js';
import { sourcesBehind, takeLoadedSources } from './loader.js';

export const definedMessages: AnyMessageDefinition[] = [];

/** Before the user's files are imported, so that coverage knows the messages that no script uses. */
export function noteDefinedMessages(): void {
  takeCensus({ defined: (definition) => definedMessages.push(definition) });
}

/** The sources and definitions that a run is made from, and which script used which. */
export class Inputs {
  /** Each with its content. */
  readonly events: InputEvent[] = [];
  readonly #emit: (event: InputEvent) => void;
  readonly #kept = new Map<string, Input>();
  readonly #sources = new Map<string, Input>();
  readonly #definitions = new WeakMap<AnyMessageDefinition, Input>();
  readonly #usedByScript = new Set<Input>();

  constructor(emit: (event: InputEvent) => void) {
    this.#emit = emit;
  }

  /** Those that were imported since the last call. */
  keepSources(): void {
    for (const { path, content } of takeLoadedSources())
      this.#sources.set(path, this.#keep('source', path, content));
  }

  use(definition: AnyMessageDefinition): void {
    const input =
      this.#definitions.get(definition) ??
      this.#keep('definition', definition.name, Buffer.from(JSON.stringify(toJson(definition))));
    this.#definitions.set(definition, input);
    this.#usedByScript.add(input);
  }

  keepInterface(): void {
    if (definedMessages.length > 0)
      this.#keep('interface', 'interface', Buffer.from(JSON.stringify(outlineOf(definedMessages))));
  }

  readonly contentOf: ContentOf = ({ sha256 }) =>
    Promise.resolve(
      Buffer.from(this.events.find(({ input }) => input.sha256 === sha256)?.content ?? '', 'base64'),
    );

  /** At the end of a script. */
  takeFor({ entry }: ScriptDeclaration): ScriptInputs {
    this.keepSources();
    const definitions = [...this.#usedByScript];
    this.#usedByScript.clear();
    return { sources: sourcesBehind([entry]).flatMap((path) => this.#sources.get(path) ?? []), definitions };
  }

  #keep(kind: InputEvent['kind'], name: string, whole: Uint8Array): Input {
    const content = Buffer.from(hidePasswordsInFile(whole));
    const input = { name, sha256: sha256Of(content) };
    const key = `${kind} ${input.sha256} ${name}`;
    if (!this.#kept.has(key)) {
      this.#kept.set(key, input);
      const event = { kind, input, content: content.toString('base64') };
      this.events.push(event);
      this.#emit(event);
    }
    return this.#kept.get(key) as Input;
  }
}
