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
import { unwrapFailure } from './run.js';
import { showStatus } from './ui.js';

export const approveUpdate = defineUpdate<Status, [Approval]>('approve');
export const denyUpdate = defineUpdate<Status, [Denial]>('deny');
export const reviewQuery = defineQuery<PendingReview | null>('review');

/** Lets stewards reach the workflow. The function that it returns gives a plan back, once a steward has had any say. */
export function handleReviews({ settleReview }: WeirActivities): (run: Run, plan: Plan) => Promise<Plan> {
  let waiting: { run: Run; review: PendingReview; settled?: Plan } | undefined;
  let isDeciding = false;

  function validator(given: Denial): void {
    const refusal =
      !waiting || waiting.settled
        ? 'The run does not wait for a steward.'
        : isDeciding
          ? 'Another decision is being carried out.'
          : !given && 'A decision needs by and reason.';
    if (refusal) throw ApplicationFailure.nonRetryable(refusal, FailureType.badRequest);
  }

  const handler =
    (decision: Review['decision']) =>
    async (given: Approval): Promise<Status> => {
      const open = waiting as NonNullable<typeof waiting>;
      isDeciding = true;
      try {
        open.settled = await settleReview(open.run, decision, given);
        return open.settled.status;
      } catch (error) {
        throw unwrapFailure(error);
      } finally {
        isDeciding = false;
      }
    };

  setHandler(approveUpdate, handler('approved'), { validator });
  setHandler(denyUpdate, handler('denied'), { validator });
  setHandler(reviewQuery, () => (waiting && !waiting.settled ? waiting.review : null));

  return async (run, plan) => {
    if (!plan.review) return plan;
    const open: NonNullable<typeof waiting> = { run, review: plan.review };
    waiting = open;
    showStatus({ status: 'waiting', reason: `${open.review.reason} A steward can decide until ${open.review.until}.` });
    try {
      await condition(() => open.settled !== undefined, Math.max(Date.parse(open.review.until) - Date.now(), 1));
    } finally {
      waiting = undefined;
      await CancellationScope.nonCancellable(() => condition(() => !isDeciding));
    }
    showStatus({ status: 'running' });
    return open.settled ?? settleReview(run, 'denied');
  };
}
