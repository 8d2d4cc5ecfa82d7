import { named, type Shape } from '../../model/contract/contract.js';
import { identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import type { DataType } from '../../spark/types.js';
import { formatNamesZone } from '../types/parse.js';

export const hasFormat = ({ format, fields = [], items, keys, values }: Shape): boolean =>
  Boolean(format) || [...fields, items, keys, values].some((inner) => inner && hasFormat(inner));

function formattedScalar(value: Sql, type: string, { family, format = '', zone }: Shape): Sql {
  const isLocal = zone && type === 'timestamp' && !formatNamesZone(format);
  const moment = isLocal ? sql`from_utc_timestamp(${value}, ${literal(zone)})` : value;
  // Both of the offsets that a reader takes would be written.
  const pattern = literal(format.replace('[XXX][XX]', 'XXX'));
  return sql`date_format(${family === 'time' ? sql`CAST('1970-01-01 ' || ${value} AS timestamp)` : moment}, ${pattern})`;
}

/** The value with its dates and times, to any depth, as the text that the contract would read them from. */
export function formatted(value: Sql, type: DataType, shape: Shape = {}, depth = 0): Sql {
  if (!hasFormat(shape)) return value;
  if (typeof type === 'string') return formattedScalar(value, type, shape);
  const item = raw(`item${depth}`);
  const each = (items: Sql, inner: DataType, own?: Shape): Sql =>
    sql`transform(${items}, ${item} -> ${formatted(item, inner, own, depth + 1)})`;
  if (type.kind === 'array') return each(value, type.element, shape.items);
  if (type.kind === 'map')
    return sql`map_from_arrays(${each(sql`map_keys(${value})`, type.key, shape.keys)}, ${each(sql`map_values(${value})`, type.value, shape.values)})`;
  const members = type.fields.map(
    ({ name, type }) =>
      sql`${literal(name)}, ${formatted(sql`(${value}).${identifier(name)}`, type, named(shape.fields, name), depth)}`,
  );
  return sql`IF(${value} IS NULL, NULL, named_struct(${list(members)}))`;
}
