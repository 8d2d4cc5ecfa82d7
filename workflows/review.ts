import {
  ApplicationFailure,
  CancellationScope,
  condition,
  defineQuery,
  defineUpdate,
  setHandler,
} from '@temporalio/workflow';
import type { WeirActivities } from '../activities/types.js';
import { FailureType } from '../model/errors.js';
import type { Review, Status } from '../model/result/result.js';
import type { Approval, Denial, PendingReview, Plan, Run } from '../model/run/run.js';
import { quote, some } from '../model/text.js';
import { unwrapFailure } from './failures.js';
import { showStatus } from './ui.js';

/** A second argument, a load id, picks one of several loads that wait in one workflow. */
export const approveUpdate = defineUpdate<Status, [Approval, loadId?: string]>('approve');
export const denyUpdate = defineUpdate<Status, [Denial, loadId?: string]>('deny');
export const reviewQuery = defineQuery<PendingReview | null>('review');

interface Waiting {
  steps: WeirActivities;
  run: Run;
  review: PendingReview;
  isDeciding?: boolean;
  settled?: Plan;
}

/** Each workflow has its own copy of this module. */
const waiting = new Set<Waiting>();

const undecided = (loadId?: string): Waiting[] =>
  [...waiting].filter(({ settled, review }) => !settled && (loadId ?? review.loadId) === review.loadId);

function validator(given: Denial, loadId?: string): void {
  const [open, ...others] = undecided(loadId);
  const refusal = !open
    ? 'The run does not wait for a steward.'
    : others.length
      ? `Several loads wait in this workflow. Name one: ${some(undecided().map(({ review }) => quote(review.loadId)))}.`
      : open.isDeciding
        ? 'Another decision is being carried out.'
        : !given && 'A decision needs by and reason.';
  if (refusal) throw ApplicationFailure.nonRetryable(refusal, FailureType.badRequest);
}

const handler =
  (decision: Review['decision']) =>
  async (given: Approval, loadId?: string): Promise<Status> => {
    const open = undecided(loadId)[0] as Waiting;
    open.isDeciding = true;
    try {
      open.settled = await open.steps.settleReview(open.run, decision, given);
      return open.settled.status;
    } catch (error) {
      throw unwrapFailure(error);
    } finally {
      open.isDeciding = false;
    }
  };

async function awaitReview(steps: WeirActivities, run: Run, plan: Plan): Promise<Plan> {
  if (!plan.review) return plan;
  const open: Waiting = { steps, run, review: plan.review };
  waiting.add(open);
  showStatus({ status: 'waiting', reason: `${open.review.reason} A steward can decide until ${open.review.until}.` });
  try {
    await condition(() => open.settled !== undefined, Math.max(Date.parse(open.review.until) - Date.now(), 1));
  } finally {
    waiting.delete(open);
    await CancellationScope.nonCancellable(() => condition(() => !open.isDeciding));
  }
  showStatus({ status: 'running' });
  return open.settled ?? steps.settleReview(run, 'denied');
}

/** Lets stewards reach the workflow. The function that it returns gives a plan back, once a steward has had any say. */
export function handleReviews(): typeof awaitReview {
  setHandler(approveUpdate, handler('approved'), { validator });
  setHandler(denyUpdate, handler('denied'), { validator });
  setHandler(reviewQuery, () => undecided()[0]?.review ?? null);
  return awaitReview;
}
