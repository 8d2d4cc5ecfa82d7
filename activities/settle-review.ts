import { z } from 'zod';
import { verify } from '../engine/sources/pin.js';
import { Journal } from '../governance/journal.js';
import { updateLoad } from '../governance/loads.js';
import { now } from '../governance/tables.js';
import { entry, type Job, type JournalledPlan } from '../load/context/context.js';
import { checkStrategy } from '../load/validation/strategy.js';
import { BadRequest, badRequest } from '../model/errors.js';
import { check } from '../model/parse-input.js';
import type { Review } from '../model/result/result.js';
import type { Approval, Plan } from '../model/run/run.js';
import { decide, planOf } from './validate-dataset.js';

const words = (most: number) => z.string().trim().min(1).max(most);
const decision = z.strictObject({ by: words(200), reason: words(1000), strategy: z.unknown().optional() });

function denied({ result, audit }: JournalledPlan, review: Review): JournalledPlan {
  const reason = `${result.reason} ${review.by ? `${review.by} denied it: ` : ''}${review.reason}`;
  return { result: { ...result, reason, review }, audit, commits: [] };
}

/** The audit's scratch data serves the new strategy, unless keys are held against the target. */
async function approved(
  job: Job,
  { audit, watch }: JournalledPlan,
  review: Review,
  given: unknown,
): Promise<JournalledPlan> {
  const role = job.request.target ? 'target' : 'source';
  const choice = checkStrategy(job, role, given ?? (job.request.target ? 'split' : 'noop'), 'strategy');
  const strategy = choice.strategy === 'custom' ? choice.use : choice.strategy;
  if (audit) await verify(job.workspace, audit.gate.snapshot);
  const plan = await decide(job, { watch, approved: choice });
  if (plan.result.status === 'block' && plan.commits.length === 0)
    throw new BadRequest(`strategy: under ${strategy} the run would still block. ${plan.result.reason}`);
  return { ...plan, result: { ...plan.result, review: { ...review, strategy } } };
}

async function ruled(
  job: Job,
  plan: JournalledPlan,
  verdict: Review['decision'],
  given?: Approval,
): Promise<JournalledPlan> {
  if (!given) return denied(plan, { decision: 'denied', reason: 'No steward decided in time.', at: now() });
  const checked = check(decision, given);
  if (checked.problems) throw badRequest(checked.problems, () => '');
  const { by, reason, strategy } = checked.value;
  const review = { decision: verdict, by, reason, at: now() };
  return verdict === 'denied' ? denied(plan, review) : approved(job, plan, review, strategy);
}

/** Replaces the plan of a waiting run. Without `given` the time has run out. */
export async function settleReview(job: Job, verdict: Review['decision'], given?: Approval): Promise<Plan> {
  const waiting = await entry<JournalledPlan>(job, 'plan', 'validateDataset');
  if (!waiting.review) return planOf(waiting);
  const { until } = waiting.review;
  const plan = await ruled(job, waiting, verdict, given).catch(async (error: unknown) => {
    await updateLoad(job.db, job.load, { seenAt: until });
    throw error;
  });
  await job.db.transaction().execute(async (transaction) => {
    const journal = new Journal(transaction, job.load.key);
    await journal.remove('plan');
    await journal.put('plan', plan);
  });
  return planOf(plan);
}
