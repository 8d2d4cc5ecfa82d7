import type { DataType as WireType } from './generated/connect_pb.js';
import { identifier, list, raw, render, type Sql, sql } from './sql.js';

/** A scalar type is its SQL name without aliases, such as `bigint` or `decimal(10,2)`. */
export type DataType =
  | string
  | { kind: 'array'; element: DataType }
  | { kind: 'map'; key: DataType; value: DataType }
  | { kind: 'struct'; fields: Field[] };

export interface Field {
  name: string;
  type: DataType;
  notNull?: boolean;
  /** Of a `char` or `varchar` column. */
  maxLength?: number;
}

/** Rows, as something that can follow FROM, with their columns. */
export interface Table {
  rows: Sql;
  fields: Field[];
}

/** Stands for intervals, times, geometries and user-defined types. */
export const OTHER = 'other';

const SQL_NAMES: Record<string, string> = {
  null: 'void',
  byte: 'tinyint',
  short: 'smallint',
  integer: 'int',
  long: 'bigint',
  char: 'string',
  varChar: 'string',
  timestampNtz: 'timestamp_ntz',
};

function decodeType(type: WireType | undefined): DataType {
  if (!type) return OTHER;
  const { kind } = type;
  switch (kind.case) {
    case undefined:
      return OTHER;
    case 'decimal':
      return `decimal(${kind.value.precision ?? 10},${kind.value.scale ?? 0})`;
    case 'array':
      return { kind: 'array', element: decodeType(kind.value.elementType) };
    case 'map':
      return { kind: 'map', key: decodeType(kind.value.keyType), value: decodeType(kind.value.valueType) };
    case 'struct':
      return { kind: 'struct', fields: decodeFields(type).map(({ name, type }) => ({ name, type })) };
    default:
      return SQL_NAMES[kind.case] ?? kind.case;
  }
}

export function decodeFields(schema: WireType | undefined): Field[] {
  if (schema?.kind.case !== 'struct') return [];
  return schema.kind.value.fields.map(({ name, dataType, nullable, metadata }) => {
    const length = metadata?.match(/"__CHAR_VARCHAR_TYPE_STRING":"(?:var)?char\((\d+)\)"/)?.[1];
    return {
      name,
      type: decodeType(dataType),
      ...(!nullable && { notNull: true }),
      ...(length && { maxLength: Number(length) }),
    };
  });
}

export function typeName(type: DataType): Sql {
  if (typeof type === 'string') return raw(type);
  switch (type.kind) {
    case 'array':
      return sql`array<${typeName(type.element)}>`;
    case 'map':
      return sql`map<${typeName(type.key)}, ${typeName(type.value)}>`;
    case 'struct':
      return sql`struct<${list(type.fields.map(({ name, type }) => sql`${identifier(name)}: ${typeName(type)}`))}>`;
  }
}

export const typeText = (type: DataType): string => render(typeName(type));

export const nullOf = (type: DataType): Sql => sql`CAST(NULL AS ${typeName(type)})`;

/** A query that has these columns and no rows. */
export const noRows = (fields: Field[]): Sql =>
  sql`SELECT ${list(fields.map(({ name, type }) => sql`${nullOf(type)} AS ${identifier(name)}`))} FROM range(0)`;

export const schemaText = (fields: Field[]): Sql =>
  list(fields.map(({ name, type }) => sql`${identifier(name)} ${typeName(type)}`));

export const sameType = (a: DataType, b: DataType): boolean => JSON.stringify(a) === JSON.stringify(b);

export const fieldsOf = (type?: DataType): Field[] | undefined =>
  typeof type === 'object' && type.kind === 'struct' ? type.fields : undefined;

export const elementOf = (type?: DataType): DataType | undefined =>
  typeof type === 'object' && type.kind === 'array' ? type.element : undefined;
