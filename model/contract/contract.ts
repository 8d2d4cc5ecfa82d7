import type { FieldPath, Measure, PathStep, Rule } from './rules.js';

const SCALAR_FAMILIES = ['string', 'integer', 'number', 'boolean', 'date', 'timestamp', 'time'] as const;

export const FAMILIES = [...SCALAR_FAMILIES, 'object', 'array', 'map'] as const;
export type Family = (typeof FAMILIES)[number];

/** What a contract says of a value's type. With nothing said, the value keeps the type of its source. */
export interface Shape {
  family?: Family;
  /** A scalar type in Spark's DDL. */
  type?: string;
  /** The only format of a date or time, as a Java pattern. */
  format?: string;
  /** Of timestamps that name none. Default: UTC. */
  zone?: string;
  fields?: NamedShape[];
  items?: Shape;
  /** Of a map. */
  keys?: Shape;
  values?: Shape;
}

export interface NamedShape extends Shape {
  /** As it is stored. */
  name: string;
  /** The contract's own name for it, where that differs. A source may use either. */
  alias?: string;
  /** What it was called before. A source may use these too. */
  formerNames?: string[];
  id?: string;
}

export interface Column extends NamedShape {
  required: boolean;
  /** Left out of samples. */
  sensitive: boolean;
  /** It steers a change feed, and is not published. */
  isHidden?: true;
}

export interface NotEnforced {
  rule: string;
  reason: string;
}

/** A contract of any dialect, as the engine sees it. */
export interface Contract {
  id: string;
  version: string;
  /** Of a document that describes several. */
  object?: string;
  columns: Column[];
  primaryKey: string[];
  partitionBy: string[];
  rules: Rule[];
  measures: Measure[];
  notEnforced: NotEnforced[];
  /** The names of rules that only warn, among them those that follow from its columns. */
  downgraded?: string[];
}

/** What a contract says of its dataset's care. */
export interface Terms {
  object?: string;
  owner?: string;
  /** How often a load has to land. */
  everyMs?: number;
}

/** Columns match by name whatever their case or surrounding spaces. */
export const columnKey = (name: string): string => name.trim().toLowerCase();

export const named = <Item extends { name: string }>(
  items: readonly Item[] | undefined,
  name: string,
): Item | undefined => items?.find((item) => columnKey(item.name) === columnKey(name));

/** Every name that a source may have for a column or field, the stored one first. */
export const sourceNames = ({ name, alias, formerNames = [] }: NamedShape): string[] => [
  name,
  ...(alias === undefined ? [] : [alias]),
  ...formerNames,
];

/** The item that has the first of those names. */
export const matching = <Item extends { name: string }>(
  items: readonly Item[] | undefined,
  field: NamedShape,
): Item | undefined => sourceNames(field).flatMap((name) => named(items, name) ?? [])[0];

export const columnNames = (contract?: Contract): string[] => contract?.columns.flatMap(sourceNames) ?? [];

export type ContractName = Pick<Contract, 'id' | 'version' | 'object'>;

export const describeContract = ({ id, version, object }: ContractName): string =>
  `${id}@${version}${object ? ` (${object})` : ''}`;

/** Checks without a contract make one that has no id. */
export const NO_CONTRACT: Contract = {
  id: '',
  version: '',
  columns: [],
  primaryKey: [],
  partitionBy: [],
  rules: [],
  measures: [],
  notEnforced: [],
};

export const contractName = ({ id, version, object }: Contract): ContractName | undefined =>
  id ? { id, version, ...(object && { object }) } : undefined;

function stepsTo(fields: readonly NamedShape[], names: readonly string[]): PathStep[] | undefined {
  // A name may have dots of its own.
  for (let taken = names.length; taken > 0; taken--) {
    const key = columnKey(names.slice(0, taken).join('.'));
    const isKey = (name?: string): boolean => name !== undefined && columnKey(name) === key;
    const field =
      fields.find(({ name, alias = name }) => isKey(alias)) ?? fields.find(({ name, id }) => isKey(name) || isKey(id));
    if (!field) continue;
    const rest = taken === names.length ? [] : stepsTo((field.items ?? field).fields ?? [], names.slice(taken));
    if (rest) return [{ field: field.name }, ...(rest.length && field.items ? (['items'] as const) : []), ...rest];
  }
  return undefined;
}

/** Follows names or ids from a column down into it. */
export function findFieldPath(columns: readonly NamedShape[], names: readonly string[]): FieldPath | undefined {
  const [first, ...path] = stepsTo(columns, names) ?? [];
  return typeof first === 'object' ? [first.field, ...path] : undefined;
}
