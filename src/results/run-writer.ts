import { newId, type BlobReference } from '../store/artifact.js';
import { sha256Of } from '../store/blobs.js';
import type { AttributeInputs, Change } from '../store/change.js';
import { commitTo } from '../store/versions/commit.js';
import type { State } from '../store/versions/state.js';
import { CASE, EVENT_LOG, INPUT_TYPES, POINT, RUN, SCRIPT, USED } from './artifact-types.js';
import type { InputEvent, RunEvent } from './events.js';
import type { RunHeader } from './run.js';

/** All that a writer remembers between batches. A server stores it, so it is part of the format. */
export interface Cursor {
  scriptId: string;
  caseId: string;
  position: number;
  hasEnded: boolean;
}

type Subject = Pick<RunHeader, 'id' | 'branch' | 'user'>;

/** Turns the events of one run into artifacts, a batch at a time. */
export class RunWriter {
  readonly cursor: Cursor;
  readonly #header: Subject;
  readonly #goesByTime: boolean;
  readonly #idPrefix: string;
  readonly #changes: Change[] = [];
  /** By parent: the minor events of this batch, which share one artifact. */
  readonly #logs = new Map<string, RunEvent[]>();
  /** By id: those of this batch. */
  readonly #inputs = new Map<string, InputEvent>();

  /** `user` is the author of its transactions. */
  constructor(
    header: Subject,
    {
      isImported = false,
      isLate = false,
      cursor,
    }: { isImported?: boolean; isLate?: boolean; cursor?: Cursor } = {},
  ) {
    this.cursor = cursor ?? { scriptId: '', caseId: '', position: 0, hasEnded: false };
    this.#header = header;
    this.#goesByTime = isImported || isLate;
    // An import may replace artifacts of the same run, whose ids stay in the history.
    this.#idPrefix = isImported ? `${header.id}-${newId()}-` : `${header.id}-`;
  }

  /** It goes with the next batch. */
  attach(recordingContent: BlobReference): void {
    this.#update(this.#header.id, { recordingContent });
  }

  /** Within a write, on the head of the run's branch. Gives the branch's latest transaction. */
  async commit(head: State, events: readonly RunEvent[]): Promise<number> {
    for (const event of events) this.#add(event);
    for (const [parentId, logged] of this.#logs)
      this.#create(EVENT_LOG, 'Log', parentId, { events: JSON.stringify(logged) });
    for (const stored of await head.rowsBy('artifact_version', 'artifact_id', this.#inputs.keys()))
      this.#inputs.delete(stored.artifact_id);
    for (const [id, { kind, input, content = '' }] of this.#inputs) {
      const attributes = { content: Buffer.from(content, 'base64') };
      this.#changes.push({
        op: 'create',
        id,
        type: INPUT_TYPES[kind],
        name: input.name,
        position: 0,
        attributes,
      });
    }
    this.#logs.clear();
    this.#inputs.clear();
    const part =
      events.at(-1)?.kind === 'run-ended' ? 'End' : events[0]?.kind === 'run-started' ? 'Start' : 'Results';
    const comment = `${part} of run ${this.#header.id}`;
    const note = { author: this.#header.user, comment, origin: 'runtime' } as const;
    return (await commitTo(head, this.#changes.splice(0), note)).tx;
  }

  #add(event: RunEvent): void {
    const runId = this.#header.id;
    switch (event.kind) {
      case 'run-started': {
        const { id, ...header } = { ...event.header, branch: this.#header.branch };
        const attributes = {
          ...header,
          system: header.system && JSON.stringify(header.system),
          requirements: JSON.stringify(event.requirements),
          isImported: this.#goesByTime || null,
        };
        const name = `${header.rig} ${header.startedAt}`;
        return void this.#changes.push({ op: 'create', id, type: RUN, name, position: 0, attributes });
      }
      case 'script-started':
        return void (this.cursor.scriptId = this.#create(SCRIPT, event.name, runId, { file: event.file }));
      case 'case-started': {
        const { name, requirements, ...others } = event.header;
        const attributes = { role: event.role, requirement: requirements, ...others };
        return void (this.cursor.caseId = this.#create(CASE, name, this.cursor.scriptId, attributes));
      }
      case 'point': {
        const record = JSON.stringify(event.point);
        return void this.#create(
          POINT,
          event.point.name,
          this.cursor.caseId,
          event.point.passed ? { record } : { record, failed: true },
        );
      }
      case 'aftermath':
      case 'log':
      case 'case-error':
        return this.#log(this.cursor.caseId, event);
      case 'run-error':
        this.#update(runId, { hasErrors: true });
        return this.#log(runId, event);
      case 'warning':
        if (event.isDivergence) this.#update(runId, { hasDiverged: true });
        return this.#log(runId, event);
      case 'unit':
        return this.#log(runId, event);
      case 'source':
      case 'interface':
      case 'definition': {
        const id = sha256Of(JSON.stringify([event.kind, event.input.name, event.input.sha256])).slice(0, 32);
        this.#inputs.set(id, event);
        return void this.#changes.push({
          op: 'relate',
          type: USED,
          aId: runId,
          bId: id,
          position: this.cursor.position++,
        });
      }
      case 'case-ended':
        return this.#update(this.cursor.caseId, { ...event.ending });
      case 'script-ended':
        return this.#update(this.cursor.scriptId, {
          verdict: event.verdict,
          inputs: JSON.stringify(event.inputs),
        });
      case 'traffic':
        return this.#update(runId, { traffic: JSON.stringify(event.statistics) });
      case 'run-ended':
        this.cursor.hasEnded = true;
        return this.#update(runId, {
          verdict: event.verdict,
          endedAt: event.endedAt,
          totals: JSON.stringify(event.totals),
        });
    }
  }

  /** Ids count up from the run's random one, which keeps its rows together in the indexes. */
  #create(type: string, name: string, parentId: string, attributes: AttributeInputs): string {
    const position = this.cursor.position++;
    const id = this.#idPrefix + position.toString(36).padStart(6, '0');
    this.#changes.push({ op: 'create', id, type, name, parentId, position, attributes });
    return id;
  }

  #update(id: string, attributes: AttributeInputs): void {
    this.#changes.push({ op: 'update', id, attributes });
  }

  #log(parentId: string, event: RunEvent): void {
    if (!this.#logs.get(parentId)?.push(event)) this.#logs.set(parentId, [event]);
  }
}
