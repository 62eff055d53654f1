import type { Change } from '../change.js';
import { Draft, type Origin } from './draft.js';
import { Ledger } from './ledger.js';
import { ModelDraft } from './model-draft.js';
import { enforceRules } from './rules.js';
import type { State } from './state.js';
import { writeTuples } from './tuples.js';

export interface Note {
  readonly author: string;
  readonly comment: string;
  readonly origin: Origin;
  /** The transaction at which what is being changed was read. */
  readonly base?: number;
}

export interface Committed {
  /** The branch's latest transaction. Changes that change nothing make no new one. */
  readonly tx: number;
  /** In the order of the `create` changes. */
  readonly createdIds: readonly string[];
}

/** Within a write, on the head of a branch. */
export async function commitTo(head: State, changes: readonly Change[], note: Note): Promise<Committed> {
  const ledger = new Ledger(head);
  const model = new ModelDraft(await head.catalog(), changes);
  const draft = new Draft(ledger, model, note.origin);
  await draft.write(changes, note.base);
  await writeTuples(
    ledger,
    changes.filter((change) => 'elements' in change),
  );
  await model.write(ledger, note.base);
  await enforceRules(ledger, draft, model.before, model.catalog);
  if (!ledger.isEmpty) await ledger.close(note);
  return { tx: (ledger.isEmpty ? head : ledger.after).head.lastTx, createdIds: draft.createdIds };
}
