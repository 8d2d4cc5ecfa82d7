import { reasonStruct } from '../../engine/targets/output-rows.js';
import { rejectText } from '../../engine/types/reject-text.js';
import { identifier, list, literal, render, type Sql, sql } from '../../spark/sql.js';
import { schemaText, type Table, typeName } from '../../spark/types.js';
import { RECORD_INDEX } from '../model/dischema.js';
import { hasField, visible } from './columns.js';
import { FAULTS } from './contract.js';

/** Rows that left an entity. */
export interface Removal extends Table {
  /** A list of `reason`, beside those of the contract. */
  reasons?: Sql;
  /** They left on another way than the one that the entity took in the end, so they may be there after all. */
  isAside?: boolean;
}

export const reason = (name: Sql, message: Sql, columns: Sql, kind: string): Sql =>
  sql`named_struct('name', ${name}, 'message', ${message}, 'columns', CAST(${columns} AS array<string>), 'function', ${literal(kind)})`;

const faults = identifier(FAULTS);

function reasonsOf({ fields, reasons }: Removal): Sql {
  const message = sql`IF(size(f.path) = 0, concat('The record cannot be read: ', f.note),
    concat(array_join(f.path, '.'), IF(f.category = 'Blank', ' is blank', concat(' is invalid: ', f.type))))`;
  const ofContract = sql`coalesce(transform(filter(${faults}.faults, f -> f.removes), f -> ${reason(sql`f.code`, message, sql`slice(f.path, 1, 1)`, 'contract')}), array())`;
  return sql`concat(${list([...(hasField(fields, FAULTS) ? [ofContract] : []), ...(reasons ? [reasons] : [])])})`;
}

/** Every column as text, with `_errors` as a load's rejects have it. A row that the contract faulted has the file's own text. */
export function rejectRows(removals: readonly Removal[], loadId: string): Sql {
  const names = [
    ...new Map(
      removals.flatMap(({ fields }) => visible(fields).map(({ name }) => [name.toLowerCase(), name])),
    ).values(),
  ];
  const stamp: Record<string, Sql> = { run_id: literal(loadId), run_time: sql`current_timestamp()` };
  const entry = reasonStruct(({ name, type }) => {
    const value = ['name', 'message', 'columns', 'function'].includes(name)
      ? sql`r.${identifier(name)}`
      : (stamp[name] ?? sql`NULL`);
    return sql`CAST(${value} AS ${typeName(type)})`;
  });
  const selects = removals.map((removal) => {
    const { rows, fields } = removal;
    const texts = render(schemaText(visible(fields).map(({ name }) => ({ name, type: 'string' }))));
    const original = hasField(fields, FAULTS) ? sql`from_json(${faults}.text, ${literal(texts)})` : undefined;
    const columns = names.map((name) => {
      const column = identifier(name);
      const field = fields.find((each) => hasField([each], name));
      if (!field || name === RECORD_INDEX) return sql`${field ? column : sql`NULL`} AS ${column}`;
      return sql`coalesce(${original ? sql`__text__.${column}` : sql`NULL`}, ${rejectText(column, field.type)}) AS ${column}`;
    });
    return sql`SELECT ${list(columns)}, transform(${reasonsOf(removal)}, r -> ${entry}) AS _errors
      FROM (SELECT *, ${original ?? sql`NULL`} AS __text__ FROM ${rows})`;
  });
  return list(selects, ' UNION ALL ');
}
