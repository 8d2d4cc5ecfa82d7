import type { Snapshot } from '../../engine/sources/snapshot.js';
import { Dc43 } from '../../governance/dc43.js';
import { verdictIn } from '../../governance/dc43-records.js';
import { type StoredVerdict, verdictsOn } from '../../governance/records.js';
import { STORED_VERDICT } from '../../model/contract/overrides.js';
import { isWithin } from '../../model/paths.js';
import { foldersOf, safeVersion } from '../../model/request/dataset-versions.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { quote } from '../../model/text.js';
import type { LoadContext } from '../context/context.js';
import type { Contracts } from '../context/journal.js';

/** A finding for the first version in the snapshot whose write was blocked. */
export async function findStoredVerdicts(
  { services: { catalogue }, db, request }: LoadContext,
  contracts: Contracts,
  snapshot: Snapshot,
): Promise<Finding[]> {
  const { source: contract, sourceDataset: dataset } = contracts;
  const { path, table = '', versioning, version: asked = '' } = request.source;
  if (!contract || !dataset || snapshot.datasetVersion === undefined) return [];
  const root = path && (versioning && 'files' in snapshot ? foldersOf(path, versioning).root : path);
  const isHere = ({ place }: StoredVerdict): boolean =>
    place === undefined || (root ? isWithin(place, root) : place.toLowerCase() === table.toLowerCase());
  // dc43 records a version as it was asked for, and not as its folder spells it.
  const own = safeVersion(asked) === snapshot.datasetVersion ? [asked] : [];
  for (const version of new Set([snapshot.datasetVersion, ...own, ...(snapshot.priorVersions ?? [])])) {
    const ofContract = { contract_id: contract.id, contract_version: contract.version };
    const ids = { ...ofContract, dataset_id: dataset, dataset_version: version };
    const shared = catalogue instanceof Dc43 ? await verdictIn(catalogue, ids) : undefined;
    const verdict = [shared ?? [], await verdictsOn(db, dataset, version)].flat().find(isHere);
    if (verdict?.status !== 'block') continue;
    const by = verdict.loadId ? ` by the load ${quote(verdict.loadId)}` : '';
    const message = `The version ${quote(version)} of ${quote(dataset)} is recorded as blocked${by}: ${verdict.reason ?? 'no reason is given.'}`;
    return [datasetFinding(STORED_VERDICT, request.downgrade?.includes(STORED_VERDICT) ? 'warning' : 'error', message)];
  }
  return [];
}
