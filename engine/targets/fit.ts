import { matching, named, type Shape } from '../../model/contract/contract.js';
import { type DataType, elementOf, type Field, fieldsOf, sameType } from '../../spark/types.js';
import { cast } from '../types/cast.js';
import type { OutputColumn } from './output-rows.js';

/** What is outside the contract gives way to the table, so that it never fails a load. */

/** A struct may gain members, and every other type has to be the same. */
export function merges(written: DataType, stored: DataType): boolean {
  if (typeof written === 'string' || typeof stored === 'string') return written === stored;
  if (written.kind === 'array') return stored.kind === 'array' && merges(written.element, stored.element);
  if (written.kind === 'map')
    return stored.kind === 'map' && merges(written.key, stored.key) && merges(written.value, stored.value);
  return (
    stored.kind === 'struct' &&
    written.fields.every(({ name, type }) => merges(type, named(stored.fields, name)?.type ?? type))
  );
}

/** Members that the contract lacks take the types that the table has for them, or go if it cannot take their names. */
function fitted(
  type: DataType,
  stored: DataType | undefined,
  shape: Shape | undefined,
  refused: readonly string[],
): DataType {
  if (typeof type === 'string' || !shape) return type;
  if (type.kind === 'array') return { ...type, element: fitted(type.element, elementOf(stored), shape.items, refused) };
  if (type.kind === 'map') {
    const value = typeof stored === 'object' && stored.kind === 'map' ? stored.value : undefined;
    return { ...type, value: fitted(type.value, value, shape.values, refused) };
  }
  if (!shape.fields?.length) return type;
  const fields = type.fields.flatMap(({ name, type }): Field | [] => {
    const own = shape.fields?.find((field) => matching([{ name }], field));
    const had = named(fieldsOf(stored), name)?.type;
    if (own) return { name, type: fitted(type, had, own, refused) };
    if (refused.includes(name)) return [];
    return { name, type: had && !merges(type, had) ? had : type };
  });
  return { kind: 'struct', fields };
}

/** The members that the contract lacks, at any depth. */
export function undeclaredIn(type: DataType, shape?: Shape): Field[] {
  if (typeof type === 'string' || !shape) return [];
  if (type.kind !== 'struct')
    return type.kind === 'array' ? undeclaredIn(type.element, shape.items) : undeclaredIn(type.value, shape.values);
  return (shape.fields?.length ? type.fields : []).flatMap((member) => {
    const own = shape.fields?.find((field) => matching([member], field));
    return own ? undeclaredIn(member.type, own) : member;
  });
}

/** The name under which a reject table keeps an extra column whose own name it cannot take. */
function plainName(name: string, taken: readonly Pick<Field, 'name'>[]): string {
  let plain = name.replace(/[^\p{L}\p{N}_]/gu, '_');
  while (named(taken, plain)) plain += '_';
  return plain;
}

/** `refused` are the names of extra columns and members that the table cannot take. */
export function fitToTable(
  columns: OutputColumn[],
  { existing, refused = [] }: { existing?: Field[]; refused?: string[] },
): OutputColumn[] {
  const taken = columns.map(({ name }) => ({ name }));
  return columns.map((column) => {
    if (column.isExtra && refused.includes(column.name)) {
      const name = plainName(column.name, taken);
      taken.push({ name });
      return { ...column, name };
    }
    const type =
      column.shape && typeof column.type !== 'string'
        ? fitted(column.type, named(existing, column.name)?.type, column.shape, refused)
        : column.type;
    return sameType(type, column.type)
      ? column
      : { ...column, type, value: cast(column.value, column.type, type).value };
  });
}
