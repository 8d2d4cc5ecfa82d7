import { named } from '../../model/contract/contract.js';
import { identifier, list, literal, type Sql, sql } from '../../spark/sql.js';
import { fieldsOf, nullOf, type Table } from '../../spark/types.js';
import { RECORD_INDEX } from '../model/dischema.js';
import { hasField, visible } from './columns.js';
import { FAULTS, FAULTS_TYPE } from './contract.js';

/** Each dataset numbers its records from 1. Where a union mixes datasets, a row's faults also say which record it is. */

const faults = identifier(FAULTS);
const index = identifier(RECORD_INDEX);

export const hasOrigins = ({ fields }: Table): boolean =>
  hasField(fieldsOf(named(fields, FAULTS)?.type) ?? [], 'origin');

export function withOrigins(table: Table & { dataset?: string }): Table {
  const { rows, fields, dataset } = table;
  if (hasOrigins(table) || dataset === undefined) return table;
  const record = hasField(fields, RECORD_INDEX) ? index : sql`CAST(NULL AS bigint)`;
  const found = hasField(fields, FAULTS) ? faults : nullOf(FAULTS_TYPE);
  const members = (fieldsOf(FAULTS_TYPE) ?? []).map(
    ({ name }) => sql`${literal(name)}, (${found}).${identifier(name)}`,
  );
  const marked = sql`named_struct(${list(members)}, 'origin', named_struct('dataset', ${literal(dataset)}, 'record', ${record})) AS ${faults}`;
  const columns = visible(fields).map(({ name }) => identifier(name));
  return {
    fields: [...visible(fields), { name: FAULTS, type: FAULTS_TYPE }],
    rows: sql`(SELECT ${list([...columns, marked])} FROM ${rows})`,
  };
}

/** The index of each row that comes from the dataset. Rows without origins are taken to be its own. */
export function indexesOf(tables: Table[], dataset: string): Sql {
  const selects = tables.map((table) =>
    hasOrigins(table)
      ? sql`SELECT ${faults}.origin.record AS ${index} FROM ${table.rows} WHERE ${faults}.origin.dataset = ${literal(dataset)}`
      : sql`SELECT ${hasField(table.fields, RECORD_INDEX) ? index : sql`NULL`} AS ${index} FROM ${table.rows}`,
  );
  return sql`(${list(selects, ' UNION ALL ')})`;
}
