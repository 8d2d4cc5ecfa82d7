import { list, literal, type Sql, sql } from '../../spark/sql.js';
import { type DataType, sameType, typeName, typeText } from '../../spark/types.js';
import { asText } from './cast.js';

/** Rejects hold every value as text. Given the type that it had, the text gives back the very same value. */

/** Spark's JSON and CSV would round timestamps to milliseconds. */
export const TIMESTAMPS = {
  timestampFormat: "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
  timestampNTZFormat: "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
};

export const toJson = (value: Sql): Sql =>
  sql`to_json(${value}, map(${list(Object.entries(TIMESTAMPS).flat().map(literal))}))`;

const isHex = (text: Sql): Sql => sql`(length(${text}) % 2 = 0 AND ${text} RLIKE ${literal(String.raw`^[0-9A-F]+\z`)})`;

/** JSON has no keys but text. */
function withTextKeys(type: DataType): DataType {
  if (typeof type === 'string') return type;
  if (type.kind === 'array') return { ...type, element: withTextKeys(type.element) };
  if (type.kind === 'map') return { ...type, key: 'string', value: withTextKeys(type.value) };
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: withTextKeys(field.type) })) };
}

function isRestorable(type: DataType): boolean {
  if (typeof type === 'string')
    return /int$|^(decimal|float|double|boolean|date|timestamp|binary|string|variant)/.test(type);
  if (type.kind === 'array') return isRestorable(type.element);
  if (type.kind === 'map') return typeof type.key === 'string' && [type.key, type.value].every(isRestorable);
  return type.fields.every((field) => isRestorable(field.type));
}

export function rejectText(value: Sql, type: DataType): Sql {
  const text = asText(value, type);
  // Bytes that spell hexadecimal digits would pass for the bytes that those stand for.
  if (type === 'binary') return sql`IF(${isHex(text)}, hex(${value}), ${text})`;
  if (!isRestorable(type) || (typeof type === 'string' && type !== 'variant')) return text;
  const keyed = withTextKeys(type);
  return toJson(sameType(keyed, type) ? value : sql`CAST(${value} AS ${typeName(keyed)})`);
}

/** The inverse of `rejectText`. What no table can store stays text. */
export function restored(text: Sql, type: DataType): Sql {
  if (!isRestorable(type)) return text;
  if (type === 'binary') return sql`IF(${isHex(text)}, unhex(${text}), CAST(${text} AS binary))`;
  if (type === 'variant') return sql`parse_json(${text})`;
  const value =
    typeof type === 'string'
      ? text
      : sql`from_json(${text}, ${literal(typeText(withTextKeys(type)))}, map('mode', 'FAILFAST'))`;
  return sql`CAST(${value} AS ${typeName(type)})`;
}
