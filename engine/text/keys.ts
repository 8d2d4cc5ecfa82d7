import { columnKey } from '../../model/contract/contract.js';
import { anyOf, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, elementOf, type Field, fieldsOf, nullOf, sameType, typeName } from '../../spark/types.js';

/** Keys that differ only in letter case or surrounding spaces fill one column, at any depth. */

function groupsOf(fields: readonly Field[]): Map<string, (Field & { at: number })[]> {
  const groups = new Map<string, (Field & { at: number })[]>();
  for (const [at, field] of fields.entries())
    groups.set(columnKey(field.name), [...(groups.get(columnKey(field.name)) ?? []), { ...field, at }]);
  return groups;
}

/** Where the spellings differ in kind, the value is read as text. */
function commonType(types: DataType[]): DataType {
  if (types.every(fieldsOf)) return { kind: 'struct', fields: united(types.flatMap((type) => fieldsOf(type) ?? [])) };
  if (types.every(elementOf))
    return { kind: 'array', element: commonType(types.flatMap((type) => elementOf(type) ?? [])) };
  const scalars = [...new Set(types)];
  if (scalars.length === 1) return scalars[0] ?? 'string';
  return scalars.every((type) => type === 'bigint' || type === 'double') ? 'double' : 'string';
}

export const united = (fields: readonly Field[]): Field[] =>
  [...groupsOf(fields).values()].map((group) => ({
    name: group[0]?.name ?? '',
    type: commonType(group.map(({ type }) => type)),
  }));

/** The type in which a parser has to read one spelling of a value that is wanted as `to`. */
function spelledType(found: DataType, to: DataType): DataType {
  const fields = fieldsOf(to);
  const element = elementOf(to);
  if (element) return { kind: 'array', element: spelledType(elementOf(found) ?? found, element) };
  return fields ? { kind: 'struct', fields: spelledFields(fieldsOf(found) ?? [], fields) } : to;
}

export function spelledFields(found: readonly Field[], wanted: readonly Field[]): Field[] {
  const types = new Map(wanted.map(({ name, type }) => [columnKey(name), type]));
  return found.map(({ name, type }) => ({ name, type: spelledType(type, types.get(columnKey(name)) ?? 'string') }));
}

/** The type with its members named `k0`, `k1`, …, since Spark cannot tell `a` from `A`. */
export function byPlace(type: DataType): DataType {
  const fields = fieldsOf(type);
  const element = elementOf(type);
  if (element) return { kind: 'array', element: byPlace(element) };
  return fields
    ? { kind: 'struct', fields: fields.map(({ type }, at) => ({ name: `k${at}`, type: byPlace(type) })) }
    : type;
}

interface Merged {
  value: Sql;
  /** True where one record has a key in two spellings. */
  clashes: Sql[];
}

function merged(value: Sql, from: DataType, to: DataType, depth: number): Merged {
  if (sameType(from, to)) return { value: sql`CAST(${value} AS ${typeName(to)})`, clashes: [] };
  const element = elementOf(to);
  if (element) {
    const item = raw(`item${depth}`);
    const each = merged(item, elementOf(from) ?? from, element, depth + 1);
    const clashes = [sql`coalesce(exists(${value}, ${item} -> ${anyOf(each.clashes)}), false)`];
    return { value: sql`transform(${value}, ${item} -> ${each.value})`, clashes };
  }
  const member = membersOf(value, fieldsOf(from) ?? [], depth);
  const members = (fieldsOf(to) ?? []).map((field) => ({ name: literal(field.name), ...member(field) }));
  return {
    value: sql`IF(${value} IS NULL, NULL, named_struct(${list(members.flatMap(({ name, value }) => [name, value]))}))`,
    clashes: members.flatMap(({ clashes }) => clashes),
  };
}

/** Gives the members of a struct that was parsed as `spelled` and then cast `byPlace`. */
export function membersOf(struct: Sql, spelled: readonly Field[], depth = 0): (wanted: Field) => Merged {
  const groups = groupsOf(spelled);
  return ({ name, type }) => {
    const spellings = (groups.get(columnKey(name)) ?? []).map((field) => {
      const given = sql`${struct}.${raw(`k${field.at}`)}`;
      return { isGiven: sql`int(${given} IS NOT NULL)`, ...merged(given, field.type, type, depth) };
    });
    const repeats = sql`(${list(
      spellings.map(({ isGiven }) => isGiven),
      ' + ',
    )} > 1)`;
    return {
      value: sql`coalesce(${list([...spellings.map(({ value }) => value), nullOf(type)])})`,
      clashes: [...spellings.flatMap(({ clashes }) => clashes), ...(spellings.length > 1 ? [repeats] : [])],
    };
  };
}
