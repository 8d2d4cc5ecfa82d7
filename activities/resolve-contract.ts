import { findLoad } from '../governance/loads.js';
import { settleStart } from '../load/context/callers.js';
import { type ClaimedLoad, createContext, requireEntry, type Services } from '../load/context/context.js';
import { currentClaim } from '../load/context/lease.js';
import { isRepeat } from '../load/decisions/claim.js';
import { persists } from '../load/decisions/policy.js';
import { claimLoad } from '../load/lifecycle/claim.js';
import { announceStart } from '../load/lifecycle/publish.js';
import { replayLoad } from '../load/lifecycle/replay.js';
import { parseArgument } from '../load/request/parse-argument.js';
import { buildReprocessRequest } from '../load/request/reprocess.js';
import type { ContractName } from '../model/contract/contract.js';
import type { Kind, Request } from '../model/request/request.js';
import type { Subject } from '../model/run/labels.js';
import type { Resolution, Start } from '../model/run/run.js';
import { shorten } from '../model/text.js';

async function resolve(context: ClaimedLoad, claim: string): Promise<Resolution> {
  const { services, load } = context;
  const { loadId } = load;
  const subjectFor = (contract?: ContractName): Subject => ({
    loadId,
    dataset: shorten(load.dataset, 250),
    isSearchable: services.searchAttributes,
    contract: contract?.id ? `${contract.id}@${contract.version}` : undefined,
  });
  if (load.claim !== claim) {
    const result = await replayLoad(context);
    return { result, subject: subjectFor(result.contract) };
  }
  const own = createContext(context);
  await announceStart(own);
  const { source, target } = await requireEntry(own, 'contracts');
  return { run: { loadId, claim }, subject: subjectFor(own.request.target ? target : source) };
}

/** Starts a run: resolves the request and its contracts, and claims its load id. */
export async function resolveContract(services: Services, kind: Kind, raw: unknown, given: Start): Promise<Resolution> {
  const claim = currentClaim();
  const claimAs = async (loadId: string, request: Request): Promise<Resolution> => {
    const db = await services.store.db();
    const load = persists(kind, request)
      ? await claimLoad({ services, db }, request, { loadId, claim, kind })
      : await claimLoad({ services, db }, { ...request, loadId }, { loadId: `dry-run:${claim}`, claim, kind });
    return resolve({ services, db, load }, claim);
  };
  if (kind !== 'reprocess') {
    const { runLoadId, ...start } = await settleStart(raw, given);
    const { loadId, ...request } = parseArgument(services, kind, raw, start);
    const earlier = runLoadId === undefined ? undefined : await findLoad(await services.store.db(), runLoadId);
    const isBegun = earlier && earlier.state !== 'free' && isRepeat(earlier, kind, request);
    return claimAs(loadId ?? (isBegun ? earlier.loadId : (start.defaultLoadId ?? claim)), request);
  }
  // The reprocess runs of a load take turns under numbered ids, so each sees all that the ones before let through.
  const { family, request } = await buildReprocessRequest(services, await services.store.db(), raw);
  for (let turn = 1; ; turn++) {
    if ((await findLoad(await services.store.db(), `${family}~${turn}`))?.state === 'landed') continue;
    const resolution = await claimAs(`${family}~${turn}`, request);
    if (!resolution.result) return resolution;
  }
}
