import type { LoadRequest, ReprocessRequest } from '../model/request/request.js';
import type { Result } from '../model/result/result.js';
import type { Run } from '../model/run/run.js';
import { handleReviews } from './review.js';
import { runGoverned, steps } from './run.js';

function loadSteps(): (run: Run) => Promise<void> {
  const awaitReview = handleReviews(steps);
  return async (run) => {
    await steps.locateDataset(run);
    const plan = await awaitReview(run, await steps.validateDataset(run));
    for (const output of plan.outputs) await steps.writeDataset(run, output);
  };
}

/** Reads, validates, writes and records. A blocked run fails as `ContractViolation`, with the result in its details. */
export function governedLoad(request: LoadRequest): Promise<Result> {
  return runGoverned('load', request, loadSteps());
}

/** Runs the rejects of a load through the gate again. A row that passes lands once, however often this is run. */
export function reprocessRejects(request: ReprocessRequest): Promise<Result> {
  return runGoverned('reprocess', request, loadSteps());
}
