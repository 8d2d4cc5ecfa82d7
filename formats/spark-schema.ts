import { spellType } from '../model/contract/ddl.js';
import { parsed, type SchemaField } from '../model/contract/schemas.js';
import type { DataType } from '../spark/types.js';

/** The JSON form of Spark's `StructType`. */
export interface SparkSchema {
  type: 'struct';
  fields: { name: string; type: SparkType; nullable: boolean; metadata: object }[];
}

type SparkType =
  | string
  | SparkSchema
  | { type: 'array'; elementType: SparkType; containsNull: boolean }
  | { type: 'map'; keyType: SparkType; valueType: SparkType; valueContainsNull: boolean };

const NAMES: Record<string, string> = { tinyint: 'byte', smallint: 'short', int: 'integer', bigint: 'long' };

const structOf = (fields: { name: string; type: DataType; nullable?: boolean }[]): SparkSchema => ({
  type: 'struct',
  fields: fields.map(({ name, type, nullable = true }) => ({ name, type: toSpark(type), nullable, metadata: {} })),
});

function toSpark(type: DataType): SparkType {
  if (typeof type === 'string') return NAMES[type] ?? type;
  if (type.kind === 'struct') return structOf(type.fields);
  return type.kind === 'array'
    ? { type: 'array', elementType: toSpark(type.element), containsNull: true }
    : { type: 'map', keyType: toSpark(type.key), valueType: toSpark(type.value), valueContainsNull: true };
}

function fromSpark(given: SparkType): DataType {
  if (typeof given === 'string') return Object.keys(NAMES).find((name) => NAMES[name] === given) ?? given;
  if (given.type === 'struct')
    return { kind: 'struct', fields: given.fields.map(({ name, type }) => ({ name, type: fromSpark(type) })) };
  return given.type === 'array'
    ? { kind: 'array', element: fromSpark(given.elementType) }
    : { kind: 'map', key: fromSpark(given.keyType), value: fromSpark(given.valueType) };
}

export const toSparkSchema = (fields: readonly SchemaField[]): SparkSchema => structOf(parsed(fields));

export const fromSparkSchema = ({ fields }: SparkSchema): SchemaField[] =>
  fields.map(({ name, type, nullable }) => ({ name, type: spellType(fromSpark(type)), nullable }));
