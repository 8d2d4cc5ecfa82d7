import type { Services } from '../load/context/context.js';
import { currentClaim, renewLease } from '../load/context/lease.js';
import { claimBatch } from '../load/lifecycle/claim.js';
import type { Run } from '../model/run/run.js';

export async function openBatch(services: Services, run: Run): Promise<Run> {
  const stream = await renewLease(services, run);
  const { loadId, claim } = await claimBatch({ services, db: await services.store.db() }, stream, currentClaim());
  return { loadId, claim };
}
