import type { FieldPath } from '../../model/contract/rules.js';
import { identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import type { DataType } from '../../spark/types.js';
import { readScratch, writeScratch } from '../scratch.js';
import { snapshotRows } from '../sources/pin.js';
import { type Snapshot, scannedType, sourceColumn } from '../sources/snapshot.js';
import { asText } from '../types/cast.js';
import type { Workspace } from '../workspace.js';

/** A column, or something nested in one. */
export interface ProfiledField {
  path: FieldPath;
  /** As a check without a contract sees it. */
  type: DataType;
  isText: boolean;
}

const SEED = 7;

/**
 * One scan turns every value of every part into a row, so that no later query grows with the columns. `values` has a
 * part's index in `at`, each of its distinct values in `text`, and how often that occurs in `n`. A container's text
 * is its size.
 */
export async function distinctValues(
  workspace: Workspace,
  snapshot: Snapshot,
  sample?: number,
): Promise<{ parts: ProfiledField[]; values: Sql }> {
  const parts: ProfiledField[] = [];
  const partAt = (path: FieldPath, type: DataType): Sql =>
    literal(parts.push({ path, type, isText: scannedType(snapshot, type) === 'string' }) - 1);

  function entries(value: Sql, type: DataType, path: FieldPath): Sql {
    const at = partAt(path, type);
    const own = (text: Sql): Sql => sql`array(named_struct('at', ${at}, 'text', ${text}))`;
    if (typeof type === 'string') return own(asText(value, scannedType(snapshot, type)));
    const item = raw(`item${path.length}`);
    const each = (all: Sql, inner: DataType, step: 'items' | 'keys' | 'values'): Sql =>
      sql`flatten(transform(${all}, ${item} -> ${entries(item, inner, [...path, step])}))`;
    const within =
      type.kind === 'struct'
        ? type.fields.map(({ name, type }) =>
            entries(sql`${value}.${identifier(name)}`, type, [...path, { field: name }]),
          )
        : type.kind === 'array'
          ? [each(value, type.element, 'items')]
          : [each(sql`map_keys(${value})`, type.key, 'keys'), each(sql`map_values(${value})`, type.value, 'values')];
    const size = type.kind === 'struct' ? sql`'{}'` : sql`CAST(size(${value}) AS string)`;
    return sql`IF(${value} IS NULL, ${own(sql`CAST(NULL AS string)`)}, concat(${list([own(size), ...within])}))`;
  }

  const places: Sql[] = [];
  const texts: Sql[] = [];
  const nested: Sql[] = [];
  for (const [index, { name, type }] of snapshot.columns.entries()) {
    if (typeof type !== 'string') {
      nested.push(entries(sourceColumn(index), type, [name.trim()]));
      continue;
    }
    places.push(partAt([name.trim()], type));
    texts.push(asText(sourceColumn(index), scannedType(snapshot, type)));
  }
  const flat = sql`zip_with(array(${list(places)}), array(${list(texts)}), (at, text) -> named_struct('at', at, 'text', text))`;
  const rows = sql`SELECT inline(concat(${list([...(texts.length ? [flat] : []), ...nested])})) FROM ${snapshotRows(workspace, snapshot)}
    WHERE malformed IS NULL ${sample ? sql`AND rand(${literal(SEED)}) < ${literal(sample)}` : sql``}`;
  await writeScratch(workspace, 'values', sql`SELECT at, text, count(1) AS n FROM (${rows}) GROUP BY at, text`);
  const fields = [
    { name: 'at', type: 'int' },
    { name: 'text', type: 'string' },
    { name: 'n', type: 'bigint' },
  ];
  return { parts, values: readScratch(`${workspace.scratch}/values`, fields) };
}
