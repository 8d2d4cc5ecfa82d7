import type { ReadRequest } from '../model/request/request.js';
import type { Result } from '../model/result/result.js';
import { reviews } from './review.js';
import { runGoverned, steps } from './run.js';

/** Validates and records. The result's `snapshot` names the very rows that were judged. */
export function governedRead(request: ReadRequest): Promise<Result> {
  const reviewed = reviews(steps);
  return runGoverned('read', request, async (run) => {
    await steps.locateDataset(run);
    await reviewed(run, await steps.validateDataset(run));
  });
}
