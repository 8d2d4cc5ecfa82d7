import type { DataType } from '../../spark/types.js';
import { BadRequest } from '../errors.js';
import { quote, some } from '../text.js';
import { type Contract, columnKey, type Family, named, type Shape } from './contract.js';
import { parseType, spellType } from './ddl.js';

/** What a step needs of a column, or produces. */
export interface SchemaField {
  name: string;
  /** In Spark's DDL, such as `decimal(10, 2)` or `array<int>`. */
  type: string;
  /** Default: true. */
  nullable?: boolean;
}

export interface SchemaProblem {
  kind:
    | 'missing-field'
    | 'type-mismatch'
    | 'nullability-violation'
    | 'missing-contract'
    | 'partial-contract'
    | 'extra-fields';
  field?: string;
  expected?: string;
  actual?: string;
  message: string;
}

interface SchemaComparison {
  errors: SchemaProblem[];
  warnings: SchemaProblem[];
}

/** A field whose type is parsed. From a contract, a type can be as loose as `any integer`. */
export interface Declared {
  name: string;
  type: DataType;
  nullable?: boolean;
}

const FAMILIES: Partial<Record<Family, RegExp>> = {
  integer: /int$|^decimal\(\d+,0\)/,
  number: /^(float|double|decimal)/,
  timestamp: /^timestamp/,
};

const covers = (loose: string, type: DataType): boolean =>
  loose === 'any' ||
  (typeof type === 'string' && Boolean(FAMILIES[loose.replace(/^any (.*)|.*/, '$1') as Family]?.test(type)));

function isSame(a: DataType, b: DataType): boolean {
  if (typeof a === 'string' || typeof b === 'string')
    return a === b || (typeof a === 'string' && covers(a, b)) || (typeof b === 'string' && covers(b, a));
  if (a.kind === 'array') return b.kind === 'array' && isSame(a.element, b.element);
  if (a.kind === 'map') return b.kind === 'map' && isSame(a.key, b.key) && isSame(a.value, b.value);
  const others = b.kind === 'struct' ? b.fields : [];
  return (
    others.length === a.fields.length &&
    a.fields.every(({ name, type }) => isSame(type, named(others, name)?.type ?? 'absent'))
  );
}

function faultOf({ name: field, type, nullable }: Declared, given?: Declared): SchemaProblem[] {
  const expected = spellType(type);
  const actual = given && spellType(given.type);
  if (!given)
    return [{ kind: 'missing-field', field, expected, message: `${quote(field)} is missing; expected ${expected}` }];
  const mismatch = (kind: SchemaProblem['kind'], wanted: string, found?: string): SchemaProblem => ({
    kind,
    field,
    expected: wanted,
    actual: found,
    message: `${quote(field)} is ${found}; expected ${wanted}`,
  });
  return [
    ...(isSame(type, given.type) ? [] : [mismatch('type-mismatch', expected, actual)]),
    ...(nullable === false && given.nullable !== false
      ? [mismatch('nullability-violation', 'non-null', 'nullable')]
      : []),
  ];
}

export function compareFields(produced: Declared[], needed: Declared[]): SchemaComparison {
  const [given, wanted] = [produced, needed].map((all) => new Map(all.map((field) => [columnKey(field.name), field])));
  const extras = produced.flatMap(({ name }) => (wanted?.has(columnKey(name)) ? [] : quote(name)));
  return {
    errors: needed.flatMap((field) => faultOf(field, given?.get(columnKey(field.name)))),
    warnings: extras.length ? [{ kind: 'extra-fields', message: `extra fields: ${some(extras)}` }] : [],
  };
}

export const parsed = (fields: readonly SchemaField[]): Declared[] =>
  fields.map(({ name, type: text, nullable }) => {
    const type = parseType(text);
    if (!type) throw new BadRequest(`The field ${quote(name)} has the unknown type ${quote(text)}.`);
    return { name, type, nullable };
  });

/** Compares what a producer gives with what a consumer needs. */
export const compareSchemas = (produced: readonly SchemaField[], needed: readonly SchemaField[]): SchemaComparison =>
  compareFields(parsed(produced), parsed(needed));

export const schemaOf = (...fields: [name: string, type: string, nullable?: boolean][]): SchemaField[] =>
  fields.map(([name, type, nullable = true]) => ({ name, type, nullable }));

function typeOf({ type, family, items = {}, keys = {}, values = {}, fields }: Shape): DataType {
  if (type) return type;
  if (family === 'array') return { kind: 'array', element: typeOf(items) };
  if (family === 'map') return { kind: 'map', key: typeOf(keys), value: typeOf(values) };
  if (fields?.length)
    return { kind: 'struct', fields: fields.map((field) => ({ name: field.name, type: typeOf(field) })) };
  if (!family || family === 'object') return 'any';
  return FAMILIES[family] ? `any ${family}` : family.replace(/^time$/, 'string');
}

export const declaredBy = ({ columns }: Contract): Declared[] =>
  columns.map((column) => ({ name: column.name, type: typeOf(column), nullable: !column.required }));

/** What makes a plan cast to that type. */
export function shapeOf(type: DataType): Shape {
  if (typeof type === 'string') {
    const family = (['number', 'integer', 'timestamp'] as const).find((each) => FAMILIES[each]?.test(type));
    return { type, family: family ?? (type === 'date' || type === 'boolean' ? type : 'string') };
  }
  if (type.kind === 'array') return { family: 'array', items: shapeOf(type.element) };
  if (type.kind === 'map') return { family: 'map', keys: shapeOf(type.key), values: shapeOf(type.value) };
  return { family: 'object', fields: type.fields.map(({ name, type }) => ({ name, ...shapeOf(type) })) };
}
