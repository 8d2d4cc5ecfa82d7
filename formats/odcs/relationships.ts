import { columnKey, findFieldPath } from '../../model/contract/contract.js';
import { type FieldPath, type Reference, repeats } from '../../model/contract/rules.js';
import { enforce, type Path, type Reading, refuse, skip } from '../reading.js';
import type { Relationship } from './schema.js';
import type { ContractScope, Site } from './site.js';

interface Pointer {
  contract?: string;
  object: string;
  names: string[];
}

/** `orders.id` or `schema/orders/properties/id`, with or without `other.yaml#` before it. */
function pointerOf(text: string): Pointer {
  const hash = text.lastIndexOf('#');
  const contract = text.slice(0, Math.max(hash, 0)) || undefined;
  const rest = text.slice(hash + 1).trim();
  const parts = /^\/?schema\//.test(rest)
    ? rest
        .replace(/^\//, '')
        .replace(/\/items(?=\/properties\/)/g, '')
        .split('/')
        .filter((_, at) => at % 2)
    : rest.split('.');
  return { contract, object: parts[0] ?? '', names: parts.slice(1) };
}

const isOwnName = ({ names }: ContractScope, name: string): boolean => names.map(columnKey).includes(columnKey(name));

/** A property of the object, with or without the object's name before it. */
export function ownFieldPath(text: string, scope: ContractScope): FieldPath | undefined {
  const own = scope.names.find((name) => columnKey(text).startsWith(`${columnKey(name)}.`));
  const written = text.trim();
  const { object, names } = own ? { object: own, names: written.slice(own.length + 1).split('.') } : pointerOf(text);
  return (
    (isOwnName(scope, object) && findFieldPath(scope.columns, names)) || findFieldPath(scope.columns, text.split('.'))
  );
}

/** Whether the other side exists is found out when the load resolves its datasets. */
export function readRelationship(
  { id, from, to }: Relationship,
  scope: ContractScope,
  site: Site | undefined,
  path: Path,
): Reading {
  if (!site && !from) return refuse(path, 'a relationship of an object needs from');
  const fields = site && !from ? [site.fieldPath] : (from ?? []).map((text) => ownFieldPath(text, scope) ?? text);
  const unknown = fields.find((field) => typeof field === 'string');
  if (unknown !== undefined) return refuse([...path, 'from'], `"${unknown}" is no property of "${scope.name}"`);
  if (fields.length !== to.length)
    return refuse([...path, 'to'], `must name as many properties as the key has: ${fields.length}`);
  const pointers = to.map(pointerOf);
  const [{ contract, object }] = pointers as [Pointer];
  if (pointers.some((each) => each.names.length === 0 || each.contract !== contract || each.object !== object))
    return refuse([...path, 'to'], 'must be like customers.id, and within one object');

  const name = id ?? `${(site ?? scope).name}.foreignKey`;
  if ((fields as FieldPath[]).some(repeats)) return skip(name, 'its key is within an array or map');
  const check: Reference = { kind: 'references', keys: pointers.map(({ names }) => names) };
  return enforce(
    name,
    fields as FieldPath[],
    !contract && isOwnName(scope, object) ? check : { ...check, contract, object },
  );
}
