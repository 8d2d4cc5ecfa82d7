import type { ReadRequest } from '../model/request/request.js';
import type { Result } from '../model/result/result.js';
import { handleReviews } from './review.js';
import { runGoverned, steps } from './run.js';

/** Validates and records. The result's `snapshot` names the very rows that were judged. */
export function governedRead(request: ReadRequest): Promise<Result> {
  const awaitReview = handleReviews(steps);
  return runGoverned('read', request, async (run) => {
    await steps.locateDataset(run);
    await awaitReview(run, await steps.validateDataset(run));
  });
}
