/** The latest state of every branch, for outside tools. Their names and columns are public. */
import type { Engine } from './engine.js';
import { IDENTITY, type VersionTable } from './tables.js';

function current(table: VersionTable, columns: string): string {
  const sameThing = IDENTITY[table].map((column) => `later.${column} = v.${column}`).join(' and ');
  return `select l.branch, ${columns} from ote_lineage l
    join ${table} v on v.branch_id = l.source_id and v.tx <= l.last_tx and v.until_tx > l.last_tx
    where v.deleted = 0 and not exists (
      select 1 from ote_lineage nearer join ${table} later on later.branch_id = nearer.source_id
      where nearer.branch = l.branch and ${sameThing} and later.tx > v.tx and later.tx <= nearer.last_tx)`;
}

export function sqlViews({ least, eachOf }: Engine['dialect']): string[] {
  const views = {
    ote_lineage: `with recursive line (branch, source_id, last_tx) as (
        select name, id, head_tx from branch
        union all
        select line.branch, b.parent_id, ${least}(line.last_tx, b.base_tx) from line join branch b on b.id = line.source_id where b.parent_id is not null
      ) select * from line`,
    ote_artifact: current(
      'artifact_version',
      'v.artifact_id as id, v.type, v.name, v.parent_id, v.position, v.applicability',
    ),
    ote_attribute: current(
      'attribute_version',
      'v.artifact_id, v.type as name, v.occurrence, v.kind, v.text_value, v.number_value, v.applicability',
    ),
    ote_relation: current('relation_version', 'v.type, v.a_id, v.b_id, v.position, v.applicability'),
    ote_tuple: current('tuple_version', 'v.type, v.elements'),
    ote_view: `select d.branch, shown.value as view_name, d.name as applicability
      from (${current('declaration_version', 'v.name, v.definition')} and v.kind = 'applicability') d, ${eachOf('d.definition')} shown`,
  };
  return Object.entries(views).map(([name, query]) => `create view ${name} as ${query}`);
}
