import { z } from 'zod';
import { verify } from '../engine/sources/pin.js';
import { Journal } from '../governance/journal.js';
import { updateLoad } from '../governance/loads.js';
import { now } from '../governance/tables.js';
import { type LoadContext, type LoadPlan, requireEntry } from '../load/context/context.js';
import { checkStrategy } from '../load/validation/strategy.js';
import { BadRequest, badRequest } from '../model/errors.js';
import { parseInput } from '../model/parse-input.js';
import type { Review } from '../model/result/result.js';
import type { Approval, Plan } from '../model/run/run.js';
import { planLoad, summarisePlan } from './validate-dataset.js';

const words = (most: number) => z.string().trim().min(1).max(most);
const decision = z.strictObject({ by: words(200), reason: words(1000), strategy: z.unknown().optional() });

function denied({ result, rowScan }: LoadPlan, review: Review): LoadPlan {
  const reason = `${result.reason} ${review.by ? `${review.by} denied it: ` : ''}${review.reason}`;
  return { result: { ...result, reason, review }, rowScan, commits: [] };
}

/** The audit's scratch data serves the new strategy, unless keys are held against the target. */
async function approved(
  context: LoadContext,
  { rowScan, failures }: LoadPlan,
  review: Review,
  given: unknown,
): Promise<LoadPlan> {
  const role = context.request.target ? 'target' : 'source';
  const choice = checkStrategy(context, role, given ?? (context.request.target ? 'split' : 'noop'), 'strategy');
  const strategy = choice.strategy === 'custom' ? choice.use : choice.strategy;
  if (rowScan) await verify(context.workspace, rowScan.plan.snapshot);
  const plan = await planLoad(context, { failures, approved: choice });
  if (plan.result.status === 'block' && plan.commits.length === 0)
    throw new BadRequest(`strategy: under ${strategy} the run would still block. ${plan.result.reason}`);
  return { ...plan, result: { ...plan.result, review: { ...review, strategy } } };
}

async function ruled(
  context: LoadContext,
  plan: LoadPlan,
  verdict: Review['decision'],
  given?: Approval,
): Promise<LoadPlan> {
  if (!given) return denied(plan, { decision: 'denied', reason: 'No steward decided in time.', at: now() });
  const checked = parseInput(decision, given);
  if (checked.problems) throw badRequest(checked.problems, () => '');
  const { by, reason, strategy } = checked.value;
  const review = { decision: verdict, by, reason, at: now() };
  return verdict === 'denied' ? denied(plan, review) : approved(context, plan, review, strategy);
}

/** Replaces the plan of a waiting run. Without `given` the time has run out. */
export async function settleReview(context: LoadContext, verdict: Review['decision'], given?: Approval): Promise<Plan> {
  const waiting = await requireEntry<LoadPlan>(context, 'plan', 'validateDataset');
  if (!waiting.review) return summarisePlan(waiting);
  const { until } = waiting.review;
  const plan = await ruled(context, waiting, verdict, given).catch(async (error: unknown) => {
    await updateLoad(context.db, context.load, { seenAt: until });
    throw error;
  });
  await context.db.transaction().execute(async (transaction) => {
    const journal = new Journal(transaction, context.load.key);
    await journal.remove('plan');
    await journal.put('plan', plan);
  });
  return summarisePlan(plan);
}
