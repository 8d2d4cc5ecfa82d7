import { z } from 'zod';
import { verify } from '../../engine/sources/pin.js';
import { now } from '../../governance/tables.js';
import { BadRequest, badRequest } from '../../model/errors.js';
import { parseInput } from '../../model/parse-input.js';
import type { Review } from '../../model/result/result.js';
import type { Approval } from '../../model/run/run.js';
import type { LoadContext } from '../context/context.js';
import type { LoadPlan } from '../context/journal.js';
import { isHeld } from '../decisions/verdict.js';
import { planLoad } from './plan-load.js';
import { checkStrategy } from './strategy.js';
import { takeTurn } from './turn.js';

const words = (most: number) => z.string().trim().min(1).max(most);
const decision = z.strictObject({ by: words(200), reason: words(1000), strategy: z.unknown().optional() });

function denied({ result, rowScan }: LoadPlan, review: Review): LoadPlan {
  const reason = `${result.reason} ${review.by ? `${review.by} denied it: ` : ''}${review.reason}`;
  return { result: { ...result, reason, review }, rowScan, commits: [] };
}

/** The row scan's scratch data serves the new strategy, unless keys are compared with the target. */
async function planApproved(context: LoadContext, plan: LoadPlan, review: Review, given: unknown): Promise<LoadPlan> {
  const { rowScan, failures } = plan;
  const { request } = context;
  // A load that is only unusual has a strategy under which it passes.
  const usual = request.target ? (isHeld(plan.result) ? request.onViolation : 'split') : 'noop';
  const choice = checkStrategy(context, request.target ? 'target' : 'source', given ?? usual, 'strategy');
  const strategy = choice.strategy === 'custom' ? choice.use : choice.strategy;
  await takeTurn(context, 'plan');
  if (rowScan) await verify(context.workspace, rowScan.plan.snapshot);
  const next = await planLoad(context, { failures, approved: choice });
  if (next.result.status === 'block' && next.commits.length === 0)
    throw new BadRequest(`strategy: under ${strategy} the run would still block. ${next.result.reason}`);
  return { ...next, result: { ...next.result, review: { ...review, strategy } } };
}

/** The plan that follows from a steward's decision. Without `given` the time has run out. */
export async function applyReview(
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
  return verdict === 'denied' ? denied(plan, review) : planApproved(context, plan, review, strategy);
}
