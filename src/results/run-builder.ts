import { withMembers, type Plot, type TestPoint } from '../runtime/journal.js';
import type { UnitEvent } from '../runtime/units/unit.js';
import type { RunEvent } from './events.js';
import { PackedPoints } from './packed-points.js';
import { totalsOf, type CaseResult, type RunHeader, type RunResult, type ScriptResult } from './run.js';

type Draft<T> = { -readonly [Key in keyof T]: T[Key] };

/** Folds events into a run. It serves a live run and one read from the store alike. */
export class RunBuilder {
  readonly run: Draft<RunResult>;
  readonly #unfinished: 'running' | 'interrupted';
  readonly #packsPasses: boolean;
  #script!: Draft<ScriptResult>;
  #case!: CaseResult;
  /** Those of the case, by the index that an aftermath names. */
  readonly #plots = new Map<number, Plot>();
  #pointsAndMembers = 0;

  /** `unfinished` is the verdict of whatever starts and does not end. */
  constructor(
    { id, rig, ...header }: RunHeader,
    unfinished: 'running' | 'interrupted',
    { packsPasses = false } = {},
  ) {
    this.#packsPasses = packsPasses;
    this.#unfinished = unfinished;
    const lists = {
      scripts: [],
      errors: [],
      warnings: [],
      messages: [],
      sockets: [],
      buses: [],
      units: [],
      sources: [],
      definitions: [],
      requirements: [],
    };
    this.run = { id, rig, verdict: unfinished, ...header, endedAt: null, totals: totalsOf([]), ...lists };
  }

  add(event: RunEvent): void {
    const { run } = this;
    switch (event.kind) {
      case 'run-started':
        return void (run.requirements = event.requirements);
      case 'recording':
        return;
      case 'script-started':
        this.#script = { name: event.name, file: event.file, verdict: this.#unfinished, cases: [] };
        return void run.scripts.push(this.#script);
      case 'case-started': {
        const { name, ...header } = event.header;
        const ending = { verdict: this.#unfinished, durationMs: 0, checkedNothing: false };
        const packed = this.#packsPasses && { packed: new PackedPoints() };
        this.#case = { name, ...ending, ...header, points: [], errors: [], log: [], ...packed };
        this.#plots.clear();
        this.#pointsAndMembers = 0;
        if (event.role === 'case') this.#script.cases.push(this.#case);
        else this.#script[event.role] = this.#case;
        return;
      }
      case 'point':
        return this.#addPoint(event.point);
      case 'aftermath': {
        const plot = this.#plots.get(event.index);
        return void (plot && Object.assign(plot, { samples: [...plot.samples, ...event.samples] }));
      }
      case 'interface':
        return void (run.interface = event.input);
      case 'log':
        return void this.#case.log.push(event.entry);
      case 'case-error':
        return void this.#case.errors.push(event.error);
      case 'case-ended':
        this.#case.packed?.seal();
        return void Object.assign(this.#case, event.ending);
      case 'script-ended':
        return void Object.assign(this.#script, { verdict: event.verdict, inputs: event.inputs });
      case 'source':
        return void run.sources.push(event.input);
      case 'definition':
        return void run.definitions.push(event.input);
      case 'unit':
        return this.#addUnitEvent(event.event);
      case 'warning':
        return void run.warnings.push(event.text);
      case 'run-error':
        return void run.errors.push(event.error);
      case 'traffic':
        return void Object.assign(run, event.statistics);
      case 'run-ended':
        return void Object.assign(run, {
          verdict: event.verdict,
          endedAt: event.endedAt,
          totals: event.totals,
        });
    }
  }

  #addPoint(point: TestPoint): void {
    const plotsBefore = this.#plots.size;
    for (const { plot } of withMembers([point])) {
      if (plot) this.#plots.set(this.#pointsAndMembers, plot);
      this.#pointsAndMembers++;
    }
    const { packed, points } = this.#case;
    if (!packed?.offer(point, { hasPlot: this.#plots.size > plotsBefore })) points.push(point);
  }

  #addUnitEvent(event: UnitEvent): void {
    const { units } = this.run;
    if (event.kind === 'started') {
      units.push({ name: event.unit, command: event.command, exitCode: null, signal: null, output: '' });
      return;
    }
    const unit = units.find(({ name }) => name === event.unit);
    if (!unit) return;
    if (event.kind === 'output') Object.assign(unit, { output: unit.output + event.text });
    else Object.assign(unit, { exitCode: event.exitCode, signal: event.signal });
  }
}
