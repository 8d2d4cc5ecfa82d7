import { columnKey, named } from '../../model/contract/contract.js';
import { identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, elementOf, type Field, fieldsOf, nullOf, sameType, typeName } from '../../spark/types.js';
import { asText, exactText, widens } from './cast.js';
import { toJson } from './reject-text.js';

/** One type for values that come in several, in which none of them changes. Where there is no other, that is text. */

type MapType = Extract<DataType, { kind: 'map' }>;

export function commonType(given: readonly DataType[]): DataType {
  const types = given.filter((type) => type !== 'void');
  const [first = 'string'] = types;
  if (types.every((type) => sameType(type, first))) return first;
  if (types.every(fieldsOf))
    return { kind: 'struct', fields: commonFields(types.flatMap((type) => fieldsOf(type) ?? [])) };
  if (types.every(elementOf))
    return { kind: 'array', element: commonType(types.flatMap((type) => elementOf(type) ?? [])) };
  const isLikeFirst = (type: DataType): type is MapType =>
    typeof type === 'object' && type.kind === 'map' && sameType(type.key, (first as MapType).key);
  if (types.every(isLikeFirst)) return { ...(first as MapType), value: commonType(types.map(({ value }) => value)) };
  return types.find((wide) => types.every((type) => type === wide || widens(type, wide))) ?? 'string';
}

export function commonFields(fields: readonly Field[]): Field[] {
  const groups = new Map<string, Field[]>();
  for (const field of fields) groups.set(columnKey(field.name), [...(groups.get(columnKey(field.name)) ?? []), field]);
  return [...groups.values()].map((group) => ({
    name: group[0]?.name ?? '',
    type: commonType(group.map(({ type }) => type)),
  }));
}

/** Text from which a contract's cast gets what it would have got from the value. */
export function textOf(value: Sql, type: DataType): Sql {
  if (typeof type !== 'string') return toJson(value);
  if (type === 'timestamp') return sql`concat(${asText(value, type)}, 'Z')`;
  return /^(float|double)$/.test(type)
    ? sql`coalesce(${exactText(value, type)}, ${asText(value, type)})`
    : asText(value, type);
}

/** The value in a type that `commonType` gave for its own. */
export function converted(value: Sql, from: DataType, to: DataType, text = textOf, depth = 0): Sql {
  if (sameType(from, to)) return value;
  if (from === 'void') return nullOf(to);
  if (to === 'string') return text(value, from);
  if (typeof to === 'string' || typeof from === 'string') return sql`CAST(${value} AS ${typeName(to)})`;
  const item = raw(`common${depth}`);
  const inner = (given: Sql, type: DataType, wanted: DataType): Sql => converted(given, type, wanted, text, depth + 1);
  if (to.kind === 'array')
    return sql`transform(${value}, ${item} -> ${inner(item, elementOf(from) ?? from, to.element)})`;
  if (to.kind === 'map')
    return sql`transform_values(${value}, (${item}key, ${item}) -> ${inner(item, (from as MapType).value, to.value)})`;
  const members = to.fields.map(({ name, type }) => {
    const own = named(fieldsOf(from), name);
    return sql`${literal(name)}, ${own ? inner(sql`(${value}).${identifier(own.name)}`, own.type, type) : nullOf(type)}`;
  });
  return sql`IF(${value} IS NULL, NULL, named_struct(${list(members)}))`;
}
