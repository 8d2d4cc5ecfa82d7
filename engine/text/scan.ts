import { list, literal, type Sql, sql } from '../../spark/sql.js';
import type { Field } from '../../spark/types.js';
import { optionValues } from '../sources/options.js';
import { sourceColumn } from '../sources/snapshot.js';
import type { Workspace } from '../workspace.js';
import { parseTable } from './csv.js';
import type { TextSnapshot } from './layout.js';
import type { FilePart } from './lines.js';
import { parseNested } from './nested.js';

/** Records, with what a format's parser made of each. */
export interface ParsedRecords {
  rows: Sql;
  isSound: Sql;
  cellOf(column: Field): Sql;
}

function scanPart(part: FilePart, counts: boolean): Sql {
  const { format, columns, folders, shadowed, options } = part.snapshot;
  const { rows, isSound, cellOf } = part.layout.table ? parseTable(part, part.layout.table, counts) : parseNested(part);
  const markers = optionValues(options, 'nullValue').map((marker) => literal(marker.trim()));
  const own = columns.length - folders.length;
  const values = columns.map((column, index) => {
    const folder = index < own ? undefined : sql`get(folders, ${literal(index - own)})`;
    if (folder && !shadowed?.includes(column.name)) return folder;
    const value = cellOf(column);
    const tests = [
      ...(format === 'csv' ? [sql`${value} = ''`] : []),
      ...(markers.length && typeof column.type === 'string' ? [sql`trim(${value}) IN (${list(markers)})`] : []),
    ];
    const cell = tests.length ? sql`IF(${list(tests, ' OR ')}, NULL, ${value})` : value;
    return folder ? sql`coalesce(${cell}, ${folder})` : cell;
  });
  return sql`SELECT ${list(values.map((value, index) => sql`${value} AS ${sourceColumn(index)}`))}, file,
    IF(NOT flawed AND ${isSound}, NULL, line) AS malformed FROM ${rows}`;
}

/** With `counts`, the query also counts what `miscounted` needs. */
export const scanText = (workspace: Workspace, snapshot: TextSnapshot, counts: boolean): Sql =>
  sql`(${list(
    snapshot.groups.map((group) => scanPart({ workspace, snapshot, ...group }, counts)),
    ' UNION ALL ',
  )})`;
