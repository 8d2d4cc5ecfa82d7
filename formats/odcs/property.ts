import { columnKey, type Shape } from '../../model/contract/contract.js';
import { type FieldPath, labelOf, type PathStep, repeats } from '../../model/contract/rules.js';
import { enforce, type Path, type Reading, refuse, skip, statedAt, when } from '../reading.js';
import { checkFormerNames } from './former-names.js';
import { readLimit } from './limits.js';
import { readOptions } from './options.js';
import { readQuality } from './quality.js';
import { readRelationship } from './relationships.js';
import { type Item, KEYS, type Property } from './schema.js';
import { type ContractScope, type Site, unknownKeys } from './site.js';
import { declaredType, physicalType, propertyShape, storedName } from './types.js';

function readPhysicalType(item: Item, { name, fieldPath }: Site): Reading[] {
  const written = item.physicalType;
  const declared = declaredType(item);
  if (written && physicalType(written)?.family !== (declared?.family ?? 'none'))
    return [skip(`${name}.physicalType`, `"${written}" is not a Spark type of the property's kind`)];
  const limit = declared?.maxLength;
  return limit ? [enforce(`${name}.physicalType`, [fieldPath], { kind: 'length', operator: '<=', limit })] : [];
}

function readEnum({ enum: values }: Item, { name, fieldPath, shape, path }: Site): Reading[] {
  if (!values) return [];
  const isNumber = shape.family === 'integer' || shape.family === 'number';
  const stray = values.find((value) => isNumber && 'wanted' in readLimit(value, shape));
  return [
    stray === undefined
      ? enforce(`${name}.enum`, [fieldPath], { kind: 'valid', values })
      : refuse([...path, 'enum'], `"${stray}" is not a number`),
  ];
}

/** The rules that an object or a property has under `quality` and `relationships`. */
export const readStatements = (
  { quality = [], relationships = [] }: Pick<Item, 'quality' | 'relationships'>,
  scope: ContractScope,
  site: Site | undefined,
  path: Path,
): Reading[] => [
  ...quality.flatMap((entry, index) => readQuality(entry, scope, site, [...path, 'quality', index])),
  ...relationships.flatMap((entry, index) => {
    const at = [...path, 'relationships', index];
    return statedAt(at, [readRelationship(entry, scope, site, at)]);
  }),
];

function readChildren({ properties, items, map }: Item, site: Site, scope: ContractScope): Reading[] {
  const { name, fieldPath, shape, path } = site;
  const within = (item: Item | undefined, step: Extract<PathStep, string>, ...keys: string[]): Reading[] =>
    item
      ? readItem(
          item,
          {
            name: labelOf([name, step]),
            fieldPath: [...fieldPath, step],
            shape: shape[step] ?? {},
            path: [...path, ...keys],
          },
          scope,
        )
      : [];
  const parts: [key: string, given: unknown, family: Shape['family'], read: () => Reading[]][] = [
    [
      'properties',
      properties?.length,
      'object',
      () => [
        ...readProperties(properties ?? [], scope, path, site),
        ...statedAt([...path, 'primaryKey'], nestedKey(properties ?? [], site)),
      ],
    ],
    ['items', items, 'array', () => within(items, 'items', 'items')],
    [
      'map',
      map,
      'map',
      () => [...within(map?.key, 'keys', 'map', 'key'), ...within(map?.value, 'values', 'map', 'value')],
    ],
  ];
  return parts.flatMap(([key, given, family, read]) => {
    if (!given) return [];
    return shape.family === family ? read() : refuse([...path, key], `needs "${name}" to be of the type ${family}`);
  });
}

function nestedKey(properties: Property[], { name, fieldPath }: Site): Reading[] {
  const fields = properties
    .filter(({ primaryKey }) => primaryKey)
    .map((key): FieldPath => [...fieldPath, { field: storedName(key) }]);
  if (fields.length > 1 && repeats(fieldPath))
    return [skip(`${name}.primaryKey`, 'a key of several parts is within an array or map')];
  return when(fields.length, enforce(`${name}.primaryKey`, fields, { kind: 'unique' }));
}

function readItem(item: Item, site: Site, scope: ContractScope): Reading[] {
  const { name, fieldPath, path } = site;
  const under = (key: string, readings: Reading[]): Reading[] => statedAt([...path, key], readings);
  return [
    ...unknownKeys(item, KEYS.property, path, name),
    ...under(
      'required',
      when(item.required || item.primaryKey, enforce(`${name}.required`, [fieldPath], { kind: 'required' })),
    ),
    ...under('unique', when(item.unique, enforce(`${name}.unique`, [fieldPath], { kind: 'unique' }))),
    ...under('physicalType', readPhysicalType(item, site)),
    ...under('enum', readEnum(item, site)),
    ...readOptions(item, site),
    ...readStatements(item, scope, site, path),
    ...readChildren(item, site, scope),
  ];
}

/** The `properties` of the object or property at `path`, to any depth. */
export function readProperties(properties: Property[], scope: ContractScope, path: Path, parent?: Site): Reading[] {
  const firsts = (nameOf: (property: Property) => string): Map<string, number> =>
    new Map(properties.map((property, index) => [columnKey(nameOf(property)), index] as const).reverse());
  const byName = firsts(({ name }) => name);
  const byStoredName = firsts(storedName);
  const readings = properties.flatMap((property, index) => {
    const at = [...path, 'properties', index];
    const field = storedName(property);
    if (byName.get(columnKey(property.name)) !== index)
      return refuse([...at, 'name'], `"${property.name}" is declared twice`);
    if (byStoredName.get(columnKey(field)) !== index)
      return refuse([...at, 'physicalName'], `"${field}" is the name of two properties`);
    const name = parent ? `${parent.name}.${property.name}` : property.name;
    return readItem(
      property,
      {
        name,
        fieldPath: parent ? [...parent.fieldPath, { field }] : [field],
        shape: propertyShape(property),
        path: at,
      },
      scope,
    );
  });
  return [...readings, ...checkFormerNames(properties, path)];
}
