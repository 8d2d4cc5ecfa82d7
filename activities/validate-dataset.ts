import { updateLoad } from '../governance/loads.js';
import type { LoadContext } from '../load/context/context.js';
import { summarisePlan } from '../load/decisions/plan.js';
import { recordOpenLoad } from '../load/lifecycle/finish.js';
import { planLoad } from '../load/validation/plan-load.js';
import { leaveTurn, takeTurn } from '../load/validation/turn.js';
import type { FailureCounts } from '../model/run/interventions.js';
import type { Plan } from '../model/run/run.js';

/** Validates the pinned rows, and journals the plan that follows. It writes no rows. */
export async function validateDataset(context: LoadContext, failures?: FailureCounts): Promise<Plan> {
  const plan = await context.journal.once('plan', async () => {
    await takeTurn(context, 'plan');
    return planLoad(context, { failures });
  });
  if (plan.commits.length) await takeTurn(context, 'commit');
  if (plan.review) {
    await leaveTurn(context);
    await recordOpenLoad(context, { status: 'waiting', reason: plan.review.reason });
    // No step will renew the lease meanwhile.
    await updateLoad(context.db, context.load, { seenAt: plan.review.until });
  }
  return summarisePlan(plan);
}
