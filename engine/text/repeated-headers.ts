import { columnKey } from '../../model/contract/contract.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import { booleanOption } from '../sources/options.js';
import type { CsvLayout, TextSnapshot } from './layout.js';

/** Files that were joined end to end repeat their header, perhaps with its byte-order mark. These test `cells`. */

const keyOf = (cell: Sql): Sql => sql`lower(btrim(${cell}, ' \uFEFF"'))`;

/** In a table of one column, a row that reads like the header may well be a row. */
const keysOf = ({ options }: TextSnapshot, { names }: CsvLayout): Sql[] =>
  names.length > 1 && booleanOption(options, 'header') !== false
    ? names.map((name) => literal(/^_c\d+$/.test(name) ? '' : columnKey(name)))
    : [];

/** A lambda would keep Spark from compiling the step that has it, and every row would be copied once more. */
const KEYS = sql`split(lower(regexp_replace(array_join(cells, '\n'), '(?m)^[ \uFEFF"]+|[ "]+$', '')), '\n')`;

/** At least two of its cells, and half of them, name columns, and none is a number. The first two cells are tried first. */
export function looksLikeHeader(snapshot: TextSnapshot, table: CsvLayout): Sql {
  const keys = keysOf(snapshot, table);
  if (keys.length === 0) return sql`false`;
  const starts = [...' \uFEFF"', ...table.names.flatMap((name) => [name.toLowerCase(), name.toUpperCase()])];
  const initials = list([...new Set(starts.map((start) => start.codePointAt(0) ?? 0))].map(literal));
  const isName = (at: number): Sql => {
    const cell = sql`get(cells, ${literal(at)})`;
    return sql`(ascii(${cell}) IN (${initials}) AND ${keyOf(cell)} IN (${list(keys)}))`;
  };
  const named = sql`size(array_remove(array_intersect(${KEYS}, array(${list(keys)})), ''))`;
  const hasFigure = sql`array_join(array_except(${KEYS}, array(${list(keys)})), '\n') RLIKE '(?m)^[0-9 .,:/+-]+$'`;
  // What stands twice outside a branch, Spark computes ahead for every row.
  return sql`IF(${isName(0)} OR ${isName(1)}, ${named} >= greatest(2, size(array_remove(${KEYS}, '')) / 2) AND NOT ${hasFigure}, false)`;
}

export function isSameHeader(snapshot: TextSnapshot, table: CsvLayout): Sql {
  const keys = keysOf(snapshot, table);
  if (keys.length === 0) return sql`false`;
  const joined = (items: Sql): Sql => sql`rtrim('\n', array_join(${items}, '\n'))`;
  return sql`coalesce(${joined(KEYS)} = ${joined(sql`array(${list(keys)})`)}, false)`;
}
