import { matching, type NamedShape, named, type Shape, sourceNames } from '../../model/contract/contract.js';
import { identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, elementOf, fieldsOf, nullOf, sameType, typeText } from '../../spark/types.js';
import { decimalSize, INTEGERS, parse } from './parse.js';

/** For each family: the types that a typed source keeps, and the type that anything else becomes. */
const SCALARS: Partial<Record<string, [RegExp, string]>> = {
  string: [/^binary$/, 'string'],
  integer: [/int$|^decimal.*,0\)$/, 'bigint'],
  number: [/^(float|decimal)/, 'double'],
  timestamp: [/^timestamp/, 'timestamp'],
  boolean: [/^boolean$/, 'boolean'],
  date: [/^date$/, 'date'],
  time: [/^string$/, 'string'],
};

/** The type in which a value is stored. `keeps` is false where Spark only guessed the source's types. */
export function storedType(shape: Shape, source: DataType | undefined, keeps: boolean): DataType {
  if (shape.type) return shape.type;
  const [kept, fallback] = SCALARS[shape.family ?? ''] ?? [];
  if (kept && fallback) return keeps && typeof source === 'string' && kept.test(source) ? source : fallback;
  if (shape.family === 'array')
    return { kind: 'array', element: storedType(shape.items ?? {}, elementOf(source), keeps) };
  if (shape.family === 'map') {
    const given = typeof source === 'object' && source.kind === 'map' ? source : undefined;
    return {
      kind: 'map',
      key: storedType(shape.keys ?? {}, given?.key, keeps),
      value: storedType(shape.values ?? {}, given?.value, keeps),
    };
  }
  // An object of unknown fields keeps those of its source, or is JSON text.
  if (!shape.fields?.length)
    return (shape.family && (typeof source === 'string' || elementOf(source)) ? undefined : source) ?? 'string';
  const declared = shape.fields.map((field) => ({
    name: field.name,
    type: storedType(field, matching(fieldsOf(source), field)?.type, keeps),
  }));
  const taken = shape.fields.flatMap(sourceNames).map((name) => named(fieldsOf(source), name));
  return {
    kind: 'struct',
    fields: [...declared, ...(fieldsOf(source) ?? []).filter((field) => !taken.includes(field))],
  };
}

/** True when every value of the one scalar type is also a value of the other. */
export function widens(from: DataType, to: DataType): boolean {
  if (typeof from !== 'string' || typeof to !== 'string') return false;
  const rank = INTEGERS.indexOf(from);
  const size = rank < 0 ? decimalSize(from) : { precision: [3, 5, 10, 19][rank] ?? 0, scale: 0 };
  const room = decimalSize(to);
  if (size && room) return room.scale >= size.scale && room.precision - room.scale >= size.precision - size.scale;
  if (rank >= 0) return INTEGERS.indexOf(to) > rank || (to === 'double' && from !== 'bigint');
  return from === 'date' && to.startsWith('timestamp');
}

export function asText(value: Sql, type: DataType): Sql {
  if (typeof type !== 'string') return sql`to_json(${value})`;
  if (type === 'binary') return sql`coalesce(try_validate_utf8(CAST(${value} AS string)), hex(${value}))`;
  return type === 'string' ? value : sql`CAST(${value} AS string)`;
}

/** A whole number in a float or double as its digits. NULL beyond the size up to which that type holds every one. */
export function exactText(value: Sql, type: DataType): Sql {
  const bits = { float: 24, double: 53 }[String(type)];
  if (!bits) return asText(value, type);
  return sql`IF(abs(${value}) <= ${literal(2 ** bits)}D AND ${value} % 1 = 0, CAST(CAST(${value} AS bigint) AS string), NULL)`;
}

interface Cast {
  value: Sql;
  /** Given the cast value, true where it was lost as a whole. Absent where it cannot be. What is nested in it has its own. */
  fails?: (result: Sql) => Sql;
}

const nullFrom = (input: Sql) => (result: Sql) => sql`(${result} IS NULL AND ${input} IS NOT NULL)`;

function scalar(input: Sql, from: DataType, to: string, shape: Shape): Cast {
  if (widens(from, to) && !shape.zone) return { value: sql`CAST(${input} AS ${raw(to)})` };
  const isWhole = INTEGERS.includes(to) || decimalSize(to)?.scale === 0;
  const text =
    from === 'binary' ? sql`try_validate_utf8(CAST(${input} AS string))` : (isWhole ? exactText : asText)(input, from);
  if (to === 'string' && !isCheckedText(shape) && from !== 'binary') return { value: text };
  // Any other value goes by way of its text, so that one set of parsers decides what a loss is.
  const own = from === 'string' ? shape : { family: shape.family, zone: from === 'timestamp' ? undefined : shape.zone };
  return { value: parse(text, to, own), fails: nullFrom(input) };
}

/** Stored as text, though not any text will do. */
const isCheckedText = ({ family }: Shape): boolean => family === 'time' || family === 'object';

const hasTime = ({ family, fields = [], items, keys, values }: Shape): boolean =>
  family === 'time' || [...fields, items, keys, values].some((inner) => inner && hasTime(inner));

/** The value as a container of the kind of `to`. One of another kind is read as JSON, which leaves its fields as text. */
export function opened(input: Sql, from: DataType, to: DataType, shape: Shape): { value: Sql; type: DataType } {
  if (typeof to === 'string' || (typeof from === 'object' && from.kind === to.kind))
    return { value: input, type: from };
  const names = [
    ...(fieldsOf(to) ?? []).map(({ name }) => name),
    ...(shape.fields ?? []).flatMap(sourceNames).filter((name) => !named(fieldsOf(to), name)),
  ];
  const type = {
    struct: { kind: 'struct', fields: names.map((name) => ({ name, type: 'string' })) } as DataType,
    array: { kind: 'array', element: 'string' } as DataType,
    map: { kind: 'map', key: 'string', value: 'string' } as DataType,
  }[to.kind];
  const text = asText(input, from);
  const isRightKind = to.kind === 'array' ? sql`json_array_length(${text})` : sql`json_object_keys(${text})`;
  return { value: sql`IF(${isRightKind} IS NULL, NULL, from_json(${text}, ${literal(typeText(type))}))`, type };
}

/** A map in which two keys become one is lost as a whole. */
function castMap(input: Sql, from: DataType, to: Extract<DataType, { kind: 'map' }>, shape: Shape, depth: number): Sql {
  const given = from as typeof to;
  const item = raw(`item${depth}`);
  const keys = sql`transform(map_keys(${input}), ${item} -> ${cast(item, given.key, to.key, shape.keys, depth + 1).value})`;
  const values = sql`transform(map_values(${input}), ${item} -> ${cast(item, given.value, to.value, shape.values, depth + 1).value})`;
  return sql`IF(size(array_distinct(array_compact(${keys}))) = size(${input}), map_from_arrays(${keys}, ${values}), NULL)`;
}

/** Converts a value, to any depth. What does not fit becomes NULL. */
export function cast(input: Sql, from: DataType, to: DataType, shape: Shape = {}, depth = 0): Cast {
  if (sameType(from, to) && !(to === 'string' ? isCheckedText(shape) : hasTime(shape))) return { value: input };
  if (typeof to === 'string') return scalar(input, from, to, shape);
  const { value: members, type } = opened(input, from, to, shape);
  const fails = members === input ? undefined : nullFrom(input);
  if (to.kind === 'map') return { value: castMap(members, type, to, shape, depth), fails: nullFrom(input) };
  if (to.kind === 'array') {
    const item = raw(`item${depth}`);
    const each = cast(item, elementOf(type) ?? 'string', to.element, shape.items, depth + 1);
    return { value: sql`transform(${members}, ${item} -> ${each.value})`, fails };
  }
  const values = to.fields.map(({ name, type: wanted }) => {
    const own = named(shape.fields, name) ?? { name };
    const source = fieldIn(members, type, own);
    return sql`${literal(name)}, ${source ? cast(source.value, source.type, wanted, own, depth).value : nullOf(wanted)}`;
  });
  return { value: sql`IF(${members} IS NULL, NULL, named_struct(${list(values)}))`, fails };
}

/** A struct's field, under any of its names. Where their types differ, it is text. */
export function fieldIn(struct: Sql, type: DataType, field: NamedShape): { value: Sql; type: DataType } | undefined {
  const found = [...new Set(sourceNames(field).flatMap((name) => named(fieldsOf(type), name) ?? []))];
  const [first] = found;
  if (!first) return undefined;
  const isAlike = found.every((other) => sameType(other.type, first.type));
  const values = found.map(({ name, type }) => {
    const value = sql`(${struct}).${identifier(name)}`;
    return isAlike ? value : asText(value, type);
  });
  return {
    value: values.length > 1 ? sql`coalesce(${list(values)})` : list(values),
    type: isAlike ? first.type : 'string',
  };
}
