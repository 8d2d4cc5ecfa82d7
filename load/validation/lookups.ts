import { asBadRequest, asBadRule } from '../../engine/errors.js';
import { isSchemaOnly, type Snapshot } from '../../engine/sources/snapshot.js';
import type { Lookup, Lookups, LookupTables } from '../../engine/validation/keys.js';
import { lookUpReferenced, lookUpStored, lookUpTable, type Referenced } from '../../engine/validation/lookups.js';
import { functionCall } from '../../model/contract/rules.js';
import { has } from '../../model/formats.js';
import { placesOf } from '../../model/request/places.js';
import type { Place } from '../../model/request/request.js';
import type { LoadContext } from '../context/context.js';
import type { Contracts } from '../context/journal.js';
import { tableKey } from '../request/checks.js';
import { referenceKey } from '../request/foreign-keys.js';
import type { EndpointRole } from '../request/locations.js';

/** The rows of the target that stay, if some rule compares keys with them. */
async function lookUpTarget({ request, workspace }: LoadContext, { target }: Contracts): Promise<Lookup | undefined> {
  const isNeeded = target?.rules.some(({ check }) => (check.kind === 'references' ? !check.object : 'stored' in check));
  if (!isNeeded || !request.target || request.target.mode === 'overwrite' || !has(request.target.format, 'queryable'))
    return undefined;
  return lookUpStored(workspace, placesOf(request).valid as Place).catch(asBadRequest('target'));
}

async function findTables({ workspace }: LoadContext, contracts: Contracts, role: EndpointRole): Promise<LookupTables> {
  const tables: LookupTables = new Map();
  for (const statement of [...(contracts[role]?.rules ?? []), ...(contracts[role]?.measures ?? [])])
    for (const name of functionCall(statement)?.tables.filter((name) => !tables.has(name)) ?? []) {
      const referenced = contracts.referenced?.[tableKey(name)] as Referenced;
      const table = lookUpTable(workspace, `${role}-table${tables.size}`, referenced);
      tables.set(name, await table.catch(asBadRule(statement.name)));
    }
  return tables;
}

/** The other rows that one of a load's contracts compares its own with. */
export async function prepareLookups(
  context: LoadContext,
  contracts: Contracts,
  role: EndpointRole,
  snapshot: Snapshot,
): Promise<Lookups> {
  const found = new Map<string, Lookup>();
  const hasRows = !isSchemaOnly(snapshot);
  for (const { name, check } of contracts[role]?.rules ?? []) {
    if (check.kind !== 'references' || !hasRows) continue;
    const key = referenceKey(role, check);
    const referenced = contracts.referenced?.[key];
    if (!referenced || found.has(key)) continue;
    const hint = ` references.${check.object} can give another place, or false.`;
    const lookup = lookUpReferenced(context.workspace, `${role}-reference${found.size}`, referenced);
    found.set(key, await lookup.catch(asBadRule(name, hint)));
  }
  return {
    stored: role === 'target' && hasRows ? await lookUpTarget(context, contracts) : undefined,
    tables: await findTables(context, contracts, role),
    referenced: (reference) => found.get(referenceKey(role, reference)),
  };
}
