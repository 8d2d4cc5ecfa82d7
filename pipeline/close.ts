import { saveUnclaimedRecord } from '../governance/records.js';
import type { Services } from '../load/context/context.js';
import { currentOwner } from '../load/context/lease.js';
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
  if (plan.isRecorded) {
    const owner = currentOwner();
    await saveUnclaimedRecord(
      db,
      { ...owner, key: owner.runId, kind: 'pipeline', dataset: name, startedAt: plan.startedAt },
      { ...emptyResult(loadId), ...summary, rows: assets.map(({ rows }) => rows).reduce(addRows) },
    );
  }
  if (!plan.dryRun) services.observe('pipeline', name, summary);
  const previews = plan.dryRun ? await readPreviews(context) : {};
  // A folder that stays is swept later.
  if (plan.dryRun || (assets.every(hasLanded) && plan.isWhole))
    await discardFolder({ services, db }, spark, plan.scratch).catch(() => {});
  return previews;
}
