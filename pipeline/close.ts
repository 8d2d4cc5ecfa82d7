import { findLoad } from '../governance/loads.js';
import { saveUnclaimedRecord } from '../governance/records.js';
import type { Services } from '../load/context/context.js';
import { currentOwner } from '../load/context/lease.js';
import { noteUnclaimedRun } from '../load/lifecycle/alerts.js';
import { discardFolder } from '../load/lifecycle/scratch.js';
import { emptyResult, hasLanded } from '../model/result/result.js';
import { addRows } from '../model/result/stream.js';
import type { PipelineSummary } from './model/result.js';
import { type Previews, readPreviews } from './preview.js';
import { loadStoredPlan } from './stored-plan.js';

/** Records the run or gives the rows of a dry one, and removes the views unless a resumption would need them. */
export async function closePipeline(services: Services, hash: string, summary: PipelineSummary): Promise<Previews> {
  const context = await loadStoredPlan(services, hash);
  const { plan, spark, db } = context;
  const { loadId, name, assets } = summary;
  const [owner, about] = [currentOwner(), { kind: 'pipeline', dataset: name } as const];
  const outcome = { ...emptyResult(loadId), ...summary, rows: assets.map(({ rows }) => rows).reduce(addRows) };
  if (plan.isRecorded)
    await saveUnclaimedRecord(db, { ...owner, ...about, key: owner.runId, startedAt: plan.startedAt }, outcome);
  if (!plan.dryRun) {
    services.observe('pipeline', name, summary);
    // An asset can stop before it has a load.
    const stopped = assets.filter(({ status }) => status === 'block' || status === 'failed');
    const loads = await Promise.all(stopped.map((asset) => findLoad(db, asset.loadId)));
    await noteUnclaimedRun(services, about, outcome, loads.every(Boolean));
  }
  const previews = plan.dryRun ? await readPreviews(context) : {};
  // A folder that stays is swept later.
  if (plan.dryRun || (assets.every(hasLanded) && plan.isWhole))
    await discardFolder({ services, db }, spark, plan.scratch).catch(() => {});
  return previews;
}
