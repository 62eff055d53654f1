/** An artifact, and each change to it. */
import type { VNode } from 'preact';
import type { Artifact } from '../../store/artifact.js';
import type { Revision } from '../../store/versions/history.js';
import { api, get, getAll, queryOf, Refusal } from '../api.js';
import { useCell } from '../cell.js';
import { Table, textOf, timeText, useLoaded, When } from '../parts.js';
import { hrefOf, place } from '../place.js';
import { useScope } from './scope.js';

const MOST_CHARACTERS = 4000;

const shown = (value: unknown): string => [value].flat().map(textOf).join(', ').slice(0, MOST_CHARACTERS);

/** One that is deleted still has its history. */
async function load(
  branch: string,
  here: URLSearchParams,
): Promise<{ artifact?: Artifact; revisions: Revision[] }> {
  const [base, name] = [api`/branch/${branch}/artifact`, here.get('requirement')];
  const id =
    name === null
      ? here.get('id')
      : (await get<Artifact[]>(base + queryOf({ type: 'Requirement', name })))[0]?.id;
  if (!id) throw new Error(`The branch ${branch} has no ${name ?? 'such artifact'}`);
  const path = `${base}/${encodeURIComponent(id)}`;
  const artifact = await get<Artifact>(path).catch((error: unknown) => {
    if (!(error instanceof Refusal)) throw error;
    return undefined;
  });
  return { artifact, revisions: await getAll<Revision>(`${path}/history`) };
}

function Change({ revision: { number, author, time, comment, differences } }: { revision: Revision }): VNode {
  const rows = differences
    .filter(({ before, after }) => (before ?? '') !== (after ?? ''))
    .map(({ field, bId, before, after }) => [
      bId ? `${field} → ${bId}` : field,
      before !== undefined && <del>− {shown(before)}</del>,
      after !== undefined && <ins>+ {shown(after)}</ins>,
    ]);
  return (
    <section>
      <h3>
        Transaction {number} <small>{[timeText(time), author, comment].join(' · ')}</small>
      </h3>
      <Table headings={['What', 'Before', 'After']} rows={rows} />
    </section>
  );
}

export function ArtifactView(): VNode {
  const [{ branch = 'main' }, here] = [useScope(), useCell(place)];
  return (
    <When loaded={useLoaded(here.toString(), () => load(branch, here))}>
      {({ artifact, revisions }) => (
        <div class="sides">
          <h1>
            {artifact?.name ?? 'A deleted artifact'}{' '}
            <small>
              {artifact?.type} on {branch}
            </small>
          </h1>
          {artifact?.parentId && (
            <a href={hrefOf('artifact', { branch, id: artifact.parentId })}>Its parent</a>
          )}
          <dl>
            {Object.entries(artifact?.attributes ?? {}).map(([name, value]) => (
              <>
                <dt>{name}</dt>
                <dd>{shown(value)}</dd>
              </>
            ))}
          </dl>
          <h2>History, newest first</h2>
          {revisions.toReversed().map((revision) => (
            <Change revision={revision} />
          ))}
        </div>
      )}
    </When>
  );
}
