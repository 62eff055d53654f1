/** What a store holds, as lines of text. */
import type { PlacedHit } from '../results/placed-hits.js';
import type { Colors } from 'picocolors/types.js';
import type { Artifact, Relation, Transaction } from '../store/artifact.js';
import type { Difference, Subject } from '../store/versions/facts.js';
import type { Revision } from '../store/versions/history.js';
import type { Conflict } from '../store/versions/merge.js';
import { oneLine, shortened, table } from './printable.js';
import { indent, timeText } from './text.js';

type Named = Pick<Artifact, 'id' | 'type' | 'name'>;

function valueText(value: unknown): string {
  if (value === undefined) return '(none)';
  if (Array.isArray(value)) return value.map(valueText).join(', ');
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'number'
    ? String(value)
    : typeof value === 'string' && value !== ''
      ? value
      : JSON.stringify(value);
}

function subjectText({ kind, id, field, bId, name }: Subject): string {
  if (kind === 'tuple' || kind === 'declaration') return `${kind === 'tuple' ? 'tuple ' : ''}${id} ${field}`;
  return `${name === undefined ? id : `${name} (${id})`} ${field}${bId === undefined ? '' : ` → ${bId}`}`;
}

/** A new or deleted artifact is one line, without the fields that say nothing. */
export function differenceLines(differences: readonly Difference[]): string[] {
  return differences.flatMap((difference) => {
    const { kind, field, before, after } = difference;
    const [subject, isChange] = [
      oneLine(subjectText(difference)),
      'before' in difference && 'after' in difference,
    ];
    if (isChange) return [`~ ${subject}: ${oneLine(valueText(before))} → ${oneLine(valueText(after))}`];
    const value = 'after' in difference ? after : before;
    if (kind === 'artifact' && (!value || field === 'name' || field === 'position')) return [];
    return [
      `${'after' in difference ? '+' : '-'} ${subject}${kind === 'tuple' || kind === 'relation' ? '' : `: ${shortened(valueText(value))}`}`,
    ];
  });
}

export function transactionLines(transactions: readonly Transaction[]): string[] {
  const rows = transactions.map(({ number, branch, time, author, comment }) => [
    String(number),
    branch,
    timeText(time),
    author,
    comment,
  ]);
  return table([['TX', 'BRANCH', 'TIME', 'AUTHOR', 'COMMENT'], ...rows]);
}

export function revisionLines(revisions: readonly Revision[]): string[] {
  const headings = transactionLines(revisions).slice(1);
  return revisions.flatMap(({ differences }, i) => [
    headings[i] as string,
    ...indent(differenceLines(differences), 4),
  ]);
}

export function conflictLines(conflicts: readonly Conflict[]): string[] {
  return conflicts.flatMap((conflict) => [
    `conflict: ${oneLine(subjectText(conflict))}`,
    ...indent(
      table((['base', 'branch', 'parent'] as const).map((side) => [side, valueText(conflict[side])])),
      4,
    ),
  ]);
}

/** With a column for each of `attributes`. */
export function artifactListLines(
  artifacts: readonly Artifact[],
  attributes: readonly string[] = [],
): string[] {
  const rows = artifacts.map((each) => [
    each.id,
    each.type,
    each.name,
    ...attributes.map((name) => shortened(valueText(each.attributes[name]))),
  ]);
  return table([['ID', 'TYPE', 'NAME', ...attributes], ...rows]);
}

export function relationLines(relations: readonly Relation[], ends: readonly Named[]): string[] {
  const names = new Map(ends.map(({ id, name }) => [id, `${name} (${id})`]));
  return relations.map(({ type, aId, bId, applicability }) =>
    oneLine(
      `${names.get(aId) ?? aId} ─${type}→ ${names.get(bId) ?? bId}${applicability && `  if ${applicability}`}`,
    ),
  );
}

export function artifactLines({
  id,
  type,
  name,
  parentId,
  applicability,
  attributes,
  attributeApplicability,
}: Artifact): string[] {
  const own = Object.entries({ id, type, name, parent: parentId ?? '', applicability }).filter(
    ([, value]) => value !== '',
  );
  const occurrences = Object.entries(attributes).flatMap(([key, values]) =>
    [values]
      .flat()
      .map((value, i) => [
        key,
        valueText(value) + (attributeApplicability?.[key]?.[i]?.replace(/^(?=.)/, '  if ') ?? ''),
      ]),
  );
  return table([...own, ...occurrences]);
}

export function hitLines(hits: readonly PlacedHit[], colors: Colors): string[] {
  return hits.flatMap(({ id, type, name, score, why, path, point }) => {
    const mark = point ? (point.passed ? colors.green('✓ ') : colors.red('✗ ')) : '';
    const reasons = why.map(
      ({ term, field, rank, score: points, excerpt }) =>
        `"${term}" in ${field} (${rank}, ${points}): ${excerpt}`,
    );
    return [
      `${String(score).padStart(4)}  ${mark}${colors.bold(oneLine(name))}  ${colors.dim(oneLine(`${type} ${id}`))}`,
      ...indent(
        [...(path.length > 0 ? [`in ${path.map((each) => each.name).join(' › ')}`] : []), ...reasons].map(
          oneLine,
        ),
        6,
      ),
    ];
  });
}
