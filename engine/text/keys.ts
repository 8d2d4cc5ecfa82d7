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

/** Where the variants differ in kind, the value is read as text. */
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

/** The type in which a parser has to read one variant of a value that is wanted as `to`. */
function writtenType(found: DataType, to: DataType): DataType {
  const fields = fieldsOf(to);
  const element = elementOf(to);
  if (element) return { kind: 'array', element: writtenType(elementOf(found) ?? found, element) };
  return fields ? { kind: 'struct', fields: writtenFields(fieldsOf(found) ?? [], fields) } : to;
}

export function writtenFields(found: readonly Field[], wanted: readonly Field[]): Field[] {
  const types = new Map(wanted.map(({ name, type }) => [columnKey(name), type]));
  return found.map(({ name, type }) => ({ name, type: writtenType(type, types.get(columnKey(name)) ?? 'string') }));
}

/** The type with its fields named `k0`, `k1`, …, since Spark cannot tell `a` from `A`. */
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
  /** True where one record has a key in two variants. */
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
  const fieldAt = mergedFields(value, fieldsOf(from) ?? [], depth);
  const fields = (fieldsOf(to) ?? []).map((field) => ({ name: literal(field.name), ...fieldAt(field) }));
  return {
    value: sql`IF(${value} IS NULL, NULL, named_struct(${list(fields.flatMap(({ name, value }) => [name, value]))}))`,
    clashes: fields.flatMap(({ clashes }) => clashes),
  };
}

/** Gives the fields of a struct that was parsed as `written` and then cast `byPlace`. */
export function mergedFields(struct: Sql, written: readonly Field[], depth = 0): (wanted: Field) => Merged {
  const groups = groupsOf(written);
  return ({ name, type }) => {
    const variants = (groups.get(columnKey(name)) ?? []).map((field) => {
      const given = sql`${struct}.${raw(`k${field.at}`)}`;
      return { isGiven: sql`int(${given} IS NOT NULL)`, ...merged(given, field.type, type, depth) };
    });
    const repeats = sql`(${list(
      variants.map(({ isGiven }) => isGiven),
      ' + ',
    )} > 1)`;
    return {
      value: sql`coalesce(${list([...variants.map(({ value }) => value), nullOf(type)])})`,
      clashes: [...variants.flatMap(({ clashes }) => clashes), ...(variants.length > 1 ? [repeats] : [])],
    };
  };
}
