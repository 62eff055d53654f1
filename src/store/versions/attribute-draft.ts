import { StoreError } from '../../errors.js';
import type { AttributeValue, BlobReference } from '../artifact.js';
import { findBlob, putBytes } from '../blobs.js';
import type { AttributeInputs } from '../change.js';
import type { AttributeRow } from '../engine/tables.js';
import { findValueProblem, toColumns } from '../model/values.js';
import type { Drafted, Ledger } from './ledger.js';
import type { ModelDraft } from './model-draft.js';
import { labelOf, requireOccurrences, type Labelled } from './rules.js';

type Row = Drafted<'attribute_version'>;

const hasApplicability = (given: unknown): given is { value: unknown; applicability?: unknown } =>
  typeof given === 'object' && given !== null && 'value' in given;

/** The attributes of one transaction. */
export class AttributeDraft {
  readonly #model: ModelDraft;
  /** By artifact, then by attribute. */
  readonly #rows = new Map<string, Map<string, Row[]>>();
  /** Whatever these had before and are not given again is deleted. */
  readonly #cleared = new Set<string>();
  readonly #blobs = new Map<Row, Uint8Array | BlobReference>();

  constructor(model: ModelDraft) {
    this.#model = model;
  }

  set(artifact: Labelled, inputs: AttributeInputs = {}): void {
    const { artifact_id, type: artifactType } = artifact;
    const byName = this.#rows.get(artifact_id) ?? new Map<string, Row[]>();
    this.#rows.set(artifact_id, byName);
    for (const name of Object.keys(inputs)) {
      const given = inputs[name];
      if (given === undefined) continue;
      const occurrences: readonly unknown[] = Array.isArray(given) ? given : given === null ? [] : [given];
      // An attribute can be cleared in the commit that undeclares it.
      const isRetired =
        occurrences.length === 0 && this.#model.before.artifactTypes.get(artifactType)?.attributes.has(name);
      if (!isRetired) this.#model.catalog.attributeType(artifactType, name);
      byName.set(
        name,
        occurrences.map((occurrence, i) => this.#rowOf(artifact, name, occurrence, i)),
      );
    }
  }

  clear(id: string): void {
    this.#rows.delete(id);
    this.#cleared.add(id);
  }

  /** Gives a new artifact its defaults, and checks how often each attribute occurs. */
  complete(artifact: Labelled, { isNew, withDefaults }: { isNew: boolean; withDefaults: boolean }): void {
    const byName = this.#rows.get(artifact.artifact_id);
    for (const [name, type] of this.#model.catalog.artifactType(artifact.type).attributes) {
      if (isNew && withDefaults && type.default !== undefined && !byName?.has(name))
        this.set(artifact, { [name]: type.default });
      if (isNew || byName?.has(name))
        requireOccurrences(artifact, name, type, byName?.get(name)?.length ?? 0);
    }
  }

  async write(ledger: Ledger, older: readonly AttributeRow[]): Promise<void> {
    const { db } = ledger.before.access;
    for (const [row, blob] of this.#blobs) {
      if (blob instanceof Uint8Array) row.text_value = (await putBytes(db, blob)).sha256;
      else if (!(await findBlob(db, blob.sha256)))
        throw new StoreError(`The store has no blob ${blob.sha256}, given for ${row.type}`);
    }
    const rows: Row[] = [];
    for (const byName of this.#rows.values())
      for (const occurrences of byName.values()) for (const row of occurrences) rows.push(row);
    for (const old of older) {
      const kept =
        this.#rows.get(old.artifact_id)?.get(old.type)?.length ??
        (this.#cleared.has(old.artifact_id) ? 0 : Infinity);
      if (old.occurrence >= kept) rows.push({ ...old, text_value: null, number_value: null, deleted: 1 });
    }
    await ledger.write('attribute_version', rows, older);
  }

  #rowOf(artifact: Labelled, name: string, given: unknown, occurrence: number): Row {
    const type = this.#model.catalog.attributeType(artifact.type, name);
    const value = hasApplicability(given) ? given.value : given;
    const applicability = hasApplicability(given) ? given.applicability : '';
    const problem =
      typeof applicability === 'string'
        ? findValueProblem(type, value)
        : 'needs an applicability beside its value';
    if (problem) throw new StoreError(`${labelOf(artifact)}: ${name} ${problem}`);
    const { kind, text_value, number_value } = toColumns(type.kind, value as AttributeValue);
    const row = {
      artifact_id: artifact.artifact_id,
      type: name,
      occurrence,
      kind,
      text_value,
      number_value,
      applicability: this.#model.applicability(applicability as string),
      deleted: 0,
    };
    if (type.kind === 'binary') this.#blobs.set(row, value as Uint8Array | BlobReference);
    return row;
  }
}
