import { type Column, type Contract, columnKey, findFieldPath } from '../../model/contract/contract.js';
import type { Checked, Problem } from '../../model/errors.js';
import { parseInput, suggest } from '../../model/parse-input.js';
import { quote, some } from '../../model/text.js';
import { enforce, type Reading, refuse, skip, sorted, statedAt, when } from '../reading.js';
import { readProperties, readStatements } from './property.js';
import {
  type Item,
  KEYS,
  type Outline,
  outline,
  type Property,
  type SchemaObject,
  schemaObject,
  serviceLevels,
} from './schema.js';
import { readServiceLevel } from './service-levels.js';
import { type ContractScope, unknownKeys } from './site.js';
import { namedShapeOf, storedName } from './types.js';
import { readPart, type Variables } from './variables.js';

const SENSITIVE = /pii|phi|personal|confidential|restricted|sensitive|secret/i;

const isSensitive = ({ classification = '', properties = [], items, map }: Item): boolean =>
  SENSITIVE.test(classification) ||
  [...properties, items, map?.key, map?.value].some((child) => child && isSensitive(child));

const columnOf = (property: Property): Column => ({
  ...namedShapeOf(property),
  required: Boolean(property.required || property.primaryKey),
  sensitive: isSensitive(property),
});

function ordered(
  properties: Property[],
  flag: 'primaryKey' | 'partitioned',
  position: 'primaryKeyPosition' | 'partitionKeyPosition',
): string[] {
  const rank = (property: Property): number => Math.max(property[position] ?? 0, 0) || properties.length + 1;
  return properties
    .filter((property) => property[flag])
    .sort((a, b) => rank(a) - rank(b))
    .map(storedName);
}

/** dc43 lists the primary key on the object. */
function withListedKey({ properties = [], primaryKey = [] }: SchemaObject): Property[] {
  const key = primaryKey.map(columnKey);
  return properties.map((property) => {
    const position = key.indexOf(columnKey(property.name)) + 1;
    return position ? { ...property, primaryKey: true, primaryKeyPosition: position } : property;
  });
}

/** Findings and rejects tell rules apart by name. */
function distinctNames(): <Named extends { name: string }>(rule: Named) => Named {
  const uses = new Map<string, number>();
  return (rule) => {
    const use = (uses.get(rule.name) ?? 0) + 1;
    uses.set(rule.name, use);
    return use === 1 ? rule : { ...rule, name: `${rule.name}#${use}` };
  };
}

export const namesOfObject = ({ name, physicalName, id }: NonNullable<Outline['schema']>[number]): string[] => [
  ...new Set([name, physicalName ?? name, id ?? name]),
];

/** The place in `schema` of the object with that name, physical name or id. */
export const findObject = ({ schema = [] }: Outline, wanted: string): number =>
  schema.findIndex((object) => namesOfObject(object).map(columnKey).includes(columnKey(wanted)));

/** One object in the rule model, and what is amiss in it. */
interface ReadObject {
  contract?: Contract;
  problems: Problem[];
  warnings: Problem[];
  mistakes?: Problem[];
}

const NO_OBJECT = { name: 'schema' };

export function readObject(document: Outline, index: number, variables: Variables): ReadObject {
  const { id, version, schema = [], slaDefaultElement } = document;
  const path = ['schema', index];
  const object = readPart(schemaObject, schema[index] ?? NO_OBJECT, path, variables);
  const levels = readPart(serviceLevels, document.slaProperties, ['slaProperties'], variables);
  if (object.problems || levels.problems)
    return { problems: [...(object.problems ?? []), ...(levels.problems ?? [])], warnings: [] };

  const { name, primaryKey: listedKey = [] } = object.value;
  const properties = withListedKey(object.value);
  const columns = properties.map(columnOf);
  const scope: ContractScope = { name, names: namesOfObject(object.value), columns };
  const others = schema.filter((_, at) => at !== index).flatMap(namesOfObject);
  const primaryKey = ordered(properties, 'primaryKey', 'primaryKeyPosition');
  const readings: Reading[] = [
    ...unknownKeys(document, KEYS.contract, []),
    ...unknownKeys(object.value, KEYS.object, path, name),
    ...when(
      schema.slice(0, index).some((other) => columnKey(other.name) === columnKey(name)),
      refuse([...path, 'name'], `"${name}" is declared twice`),
    ),
    ...when(columns.length === 0, skip(name, 'it describes no columns, so any are accepted')),
    ...listedKey.flatMap((key) =>
      when(!findFieldPath(columns, [key]), refuse([...path, 'primaryKey'], `"${key}" is no property of "${name}"`)),
    ),
    ...readProperties(properties, scope, path),
    ...statedAt(
      [...path, 'primaryKey'],
      when(
        primaryKey.length,
        enforce(
          `${name}.primaryKey`,
          primaryKey.map((key) => [key]),
          { kind: 'unique' },
        ),
      ),
    ),
    ...readStatements(object.value, scope, undefined, path),
    ...(levels.value ?? []).flatMap((level, at) =>
      statedAt(
        ['slaProperties', at],
        readServiceLevel({ ...level, element: level.element ?? slaDefaultElement }, scope, others, [
          'slaProperties',
          at,
        ]),
      ),
    ),
  ];
  const distinct = distinctNames();
  const { problems, warnings, rules, measures, notEnforced } = sorted(readings);
  return {
    problems,
    warnings,
    mistakes: readings.flatMap((reading) => ('mistake' in reading ? reading.mistake : [])),
    contract: {
      id,
      version,
      ...(schema.length > 1 && { object: name }),
      columns,
      primaryKey,
      partitionBy: ordered(properties, 'partitioned', 'partitionKeyPosition'),
      rules: rules.map(distinct),
      measures: measures.map(distinct),
      notEnforced,
    },
  };
}

/** What a request says of how to read a contract. */
interface Choice {
  object?: string;
  variables?: Variables;
}

export function chooseObject(document: Outline, wanted?: string): Checked<number> {
  const names = (document.schema ?? []).map(({ name }) => name);
  const index = wanted === undefined ? (names.length > 1 ? -1 : 0) : findObject(document, wanted);
  if (index >= 0) return { value: index };
  const message =
    wanted === undefined
      ? `describes several objects. Name one as the request's object: ${some(names.map(quote), 20)}`
      : `has no object ${quote(wanted)}${suggest(wanted, names)}`;
  return { problems: [{ path: ['schema'], message }] };
}

export const readOutline = (document: unknown): Checked<Outline> => parseInput(outline, document);

/** Reads one object of an ODCS document into the rule model. */
export function readContract(
  document: unknown,
  { object, variables = () => undefined }: Choice = {},
): Checked<Contract> {
  const parsed = readOutline(document);
  if (parsed.problems) return parsed;
  const index = chooseObject(parsed.value, object);
  if (index.problems) return index;
  const { contract, problems } = readObject(parsed.value, index.value, variables);
  return contract && problems.length === 0 ? { value: contract } : { problems };
}
