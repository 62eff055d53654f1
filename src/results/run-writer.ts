import { sha256Of } from '../store/blobs.js';
import type { AttributeInputs, Change } from '../store/model.js';
import { CASE, EVENT_LOG, INPUT_TYPES, POINT, RUN, SCRIPT, USED } from './artifact-types.js';
import type { RunEvent } from './events.js';

/** Turns the events of one run into changes to the store, a batch at a time. */
export class RunWriter {
  #changes: Change[] = [];
  /** By parent: the minor events of this batch, which share one artifact. */
  readonly #logs = new Map<string, RunEvent[]>();
  #runId = '';
  #scriptId = '';
  #caseId = '';
  #position = 0;

  changesFor(events: readonly RunEvent[]): Change[] {
    for (const event of events) this.#add(event);
    for (const [parentId, logged] of this.#logs)
      this.#create(EVENT_LOG, 'Log', parentId, { events: JSON.stringify(logged) });
    this.#logs.clear();
    return this.#changes.splice(0);
  }

  #add(event: RunEvent): void {
    switch (event.kind) {
      case 'run-started': {
        const { id, startedAt, ...header } = event.header;
        const known = Object.entries(header).map(([key, value]) => [key, value ?? undefined] as const);
        const attributes = { ...Object.fromEntries(known), startedAt: new Date(startedAt) };
        this.#runId = id;
        return void this.#changes.push({
          op: 'create',
          id,
          type: RUN,
          name: `${header.rig} ${startedAt}`,
          attributes,
        });
      }
      case 'script-started':
        return void (this.#scriptId = this.#create(SCRIPT, event.name, this.#runId, { file: event.file }));
      case 'case-started': {
        const { name, requirements, location } = event.header;
        const attributes = { role: event.role, requirement: requirements, location };
        return void (this.#caseId = this.#create(CASE, name, this.#scriptId, attributes));
      }
      case 'point':
        return void this.#create(POINT, event.point.name, this.#caseId, {
          record: JSON.stringify(event.point),
        });
      case 'log':
      case 'case-error':
        return this.#log(this.#caseId, event);
      case 'unit':
      case 'warning':
      case 'run-error':
        return this.#log(this.#runId, event);
      case 'source':
      case 'definition': {
        const { name, sha256 } = event.input;
        const id = sha256Of(JSON.stringify([event.kind, name, sha256])).slice(0, 32);
        return void this.#changes.push(
          { op: 'ensure', id, type: INPUT_TYPES[event.kind], name, attributes: { content: event.content } },
          { op: 'relate', type: USED, aId: this.#runId, bId: id, position: this.#position++ },
        );
      }
      case 'case-ended':
        return this.#update(this.#caseId, { ...event.ending });
      case 'script-ended':
        return this.#update(this.#scriptId, { verdict: event.verdict });
      case 'traffic':
        return this.#update(this.#runId, { traffic: JSON.stringify(event.statistics) });
      case 'run-ended': {
        const { verdict, endedAt, totals } = event;
        return this.#update(this.#runId, {
          verdict,
          endedAt: new Date(endedAt),
          totals: JSON.stringify(totals),
        });
      }
    }
  }

  /** Ids count up from the run's random one, which keeps its rows together in the indexes. */
  #create(type: string, name: string, parentId: string, attributes: AttributeInputs): string {
    const position = this.#position++;
    const id = `${this.#runId}-${position.toString(36).padStart(6, '0')}`;
    this.#changes.push({ op: 'create', id, type, name, parentId, position, attributes });
    return id;
  }

  #update(id: string, attributes: AttributeInputs): void {
    this.#changes.push({ op: 'update', id, attributes });
  }

  #log(parentId: string, event: RunEvent): void {
    if (!this.#logs.has(parentId)) this.#logs.set(parentId, []);
    this.#logs.get(parentId)?.push(event);
  }
}
