import { updateLoad } from '../governance/loads.js';
import { type LoadContext, requireEntry } from '../load/context/context.js';
import { openJournal } from '../load/context/journal.js';
import { summarisePlan } from '../load/decisions/plan.js';
import { applyReview } from '../load/validation/review.js';
import { leaveTurn } from '../load/validation/turn.js';
import type { Review } from '../model/result/result.js';
import type { Approval, Plan } from '../model/run/run.js';

/** Replaces the plan of a waiting run. Without `given` the time has run out. */
export async function settleReview(context: LoadContext, verdict: Review['decision'], given?: Approval): Promise<Plan> {
  const waiting = await requireEntry(context, 'plan');
  if (!waiting.review) return summarisePlan(waiting);
  const { until } = waiting.review;
  const plan = await applyReview(context, waiting, verdict, given).catch(async (error: unknown) => {
    await leaveTurn(context);
    // This step has cut the lease to its usual length, and the run goes on waiting.
    await updateLoad(context.db, context.load, { seenAt: until });
    throw error;
  });
  await context.db.transaction().execute(async (transaction) => {
    const journal = openJournal(transaction, context.load.key);
    await journal.remove('plan');
    await journal.put('plan', plan);
  });
  return summarisePlan(plan);
}
