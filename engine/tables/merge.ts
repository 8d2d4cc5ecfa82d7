import { named } from '../../model/contract/contract.js';
import { allOf, identifier, list, type Sql, sql } from '../../spark/sql.js';
import type { Field } from '../../spark/types.js';
import type { Commit } from '../targets/commit.js';
import { commonType, converted } from '../types/common.js';
import type { CommitRows } from './table-format.js';

/** The parts of a `MERGE` of the rows `loaded` into the table `stored`. */

export const sameMergeKey = ({ mergeKey }: Commit): Sql =>
  allOf(mergeKey.map((name) => sql`stored.${identifier(name)} = loaded.${identifier(name)}`));

export function mergeActions({ fields, kept, gone }: Omit<CommitRows, 'rows'>): Sql {
  const loaded = ({ name }: Field): Sql => sql`loaded.${identifier(name)}`;
  const updated = (field: Field): Sql => {
    const { flag, stored } = named(kept, field.name) ?? {};
    if (!flag || !stored) return loaded(field);
    // The table's struct may have other members.
    const [from, type] = typeof stored === 'string' ? [stored, stored] : [field.type, commonType([stored, field.type])];
    const old = converted(sql`stored.${identifier(field.name)}`, stored, type);
    return sql`IF(loaded.${flag} AND ${loaded(field)} IS NULL, ${old}, ${converted(loaded(field), from, type)})`;
  };
  const [deletes, stays] = gone
    ? [sql`WHEN MATCHED AND loaded.${gone} THEN DELETE `, sql` AND NOT loaded.${gone}`]
    : [sql``, sql``];
  return sql`${deletes}WHEN MATCHED THEN UPDATE SET ${list(fields.map((field) => sql`${identifier(field.name)} = ${updated(field)}`))}
      WHEN NOT MATCHED${stays} THEN INSERT (${list(fields.map(({ name }) => identifier(name)))}) VALUES (${list(fields.map(loaded))})`;
}
