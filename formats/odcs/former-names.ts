import { columnKey } from '../../model/contract/contract.js';
import { type Path, type Reading, refuse } from '../reading.js';
import type { Property } from './schema.js';

/** The custom property in which a property lists its former names. */
export const ALIASES = 'aliases';

const isName = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';

const listedBy = ({ customProperties = [] }: Property): { value: unknown; path: Path }[] =>
  customProperties.flatMap(({ property, value }, at) => {
    if (property !== ALIASES || value === undefined || value === null) return [];
    const path = ['customProperties', at, 'value'];
    return Array.isArray(value)
      ? value.map((each, index) => ({ value: each, path: [...path, index] }))
      : { value, path };
  });

const ownKeys = ({ name, physicalName = name }: Property): string[] => [name, physicalName].map(columnKey);

/** Each once, and without the names that the property has now. */
export function formerNames(property: Property): string[] | undefined {
  const seen = new Set(ownKeys(property));
  const names = listedBy(property).flatMap(({ value }) =>
    isName(value) && !seen.has(columnKey(value)) && seen.add(columnKey(value)) ? value : [],
  );
  return names.length ? names : undefined;
}

/** A source's column has to lead to one property. `path` is that of the object or property that has them. */
export function checkFormerNames(properties: Property[], path: Path): Reading[] {
  const owners = new Map(properties.flatMap((property) => ownKeys(property).map((key) => [key, property] as const)));
  return properties.flatMap((property, index) =>
    listedBy(property).flatMap(({ value, path: within }) => {
      const at = [...path, 'properties', index, ...within];
      if (!isName(value))
        return refuse(at, `the ${ALIASES} of "${property.name}" must be a name or a list of names, as text`);
      const key = columnKey(value);
      const owner = owners.get(key) ?? property;
      owners.set(key, owner);
      if (owner === property) return [];
      const taken = ownKeys(owner).includes(key) ? 'a name' : 'a former name';
      return refuse(
        at,
        `"${value}" is ${taken} of "${owner.name}", so it cannot be one of the ${ALIASES} of "${property.name}"`,
      );
    }),
  );
}
