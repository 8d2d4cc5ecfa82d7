import type { Breach } from '../../model/contract/breach.js';
import type { ContractName } from '../../model/contract/contract.js';
import type { FieldPath } from '../../model/contract/rules.js';
import { itemOf, loosening, makeOptional, type OdcsNode, widenType } from './loosen.js';
import { physicalType } from './types.js';

/** Where data departs from its contract. */
export interface Drift {
  read: number;
  breaches: Breach[];
  /** Required columns that it lacks, and columns that the contract lacks. */
  absent: string[];
  extra: { name: string; physicalType: string }[];
}

const isEmpty = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && Object.keys(value).length === 0;

/** A copy of the document that is one step closer to the data. */
export function loosened(given: OdcsNode, objectName: string | undefined, drift: Drift): OdcsNode {
  const { read, breaches, absent, extra } = drift;
  const document: OdcsNode = JSON.parse(JSON.stringify(given));
  const objects = document.schema as OdcsNode[];
  const object = (objects.find(({ name }) => String(name) === objectName) ?? objects[0]) as OdcsNode;
  const isOfType = ({ statement }: Breach): boolean => 'check' in statement && statement.check.kind === 'type';
  const retyped = new Set(
    breaches.filter(isOfType).map(({ statement }) => itemOf(object, statement.members[0] as FieldPath)),
  );
  // A rule on a value that gets another type is validated again in the next round.
  const others = breaches.filter(
    ({ statement: { origin, members } }) => origin && !members.some((field) => retyped.has(itemOf(object, field))),
  );
  for (const edit of others.map((breach) => loosening(document, breach, read))) edit();
  for (const item of retyped) widenType(item);
  for (const name of absent) makeOptional(itemOf(object, [name]), object);
  const added = extra.map((column) => ({
    ...column,
    logicalType: physicalType(column.physicalType)?.family?.replace('map', 'object'),
  }));
  object.properties = [...(object.properties as OdcsNode[]), ...added];
  return JSON.parse(
    JSON.stringify(document, (key, value) =>
      /^(logicalTypeOptions|quality|relationships)$/.test(key) && isEmpty(value) ? undefined : value,
    ),
  );
}

/** The custom properties have the names that dc43 gives them. */
export function withChangeLog(
  document: OdcsNode,
  { id, version: from }: ContractName,
  version: string,
  changes: string[],
): OdcsNode & ContractName {
  const own = { base_contract: { id, version: from }, draft_change_log: changes };
  const kept = ((document.customProperties ?? []) as OdcsNode[]).filter(
    ({ property }) => !Object.hasOwn(own, String(property)),
  );
  return {
    ...document,
    id,
    version,
    status: 'draft',
    customProperties: [...kept, ...Object.entries(own).map(([property, value]) => ({ property, value }))],
  };
}

/** The id of the contract that a draft came from. */
export function baseIdOf({ customProperties }: OdcsNode): string | undefined {
  const base = [customProperties ?? []].flat().find((each) => (each as OdcsNode | null)?.property === 'base_contract');
  return (base as { value?: { id?: string } } | undefined)?.value?.id;
}
