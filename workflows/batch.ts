import type { LoadRequest, ProfileRequest, ReadRequest, ReprocessRequest } from '../model/request/request.js';
import type { Profile, ProfileResult } from '../model/result/profile.js';
import type { Result } from '../model/result/result.js';
import { runLoadSteps } from './load-steps.js';
import { handleReviews } from './review.js';
import { type CallerOptions, runGoverned } from './run.js';

/** The workflows that take their source as one batch. */

/**
 * Reads, validates, writes and records. A blocked run fails as `ContractViolation`, with the result in its details.
 * The second argument is that of `runLoad`.
 */
export function governedLoad(request: LoadRequest): Promise<Result>;
export function governedLoad(request: LoadRequest, call?: CallerOptions): Promise<Result> {
  return runLoadSteps('load', request, call);
}

/** Validates the rejects of a load again. A row that passes lands once, however often this is run. */
export function reprocessRejects(request: ReprocessRequest): Promise<Result> {
  return runLoadSteps('reprocess', request);
}

/** Validates and records. The result's `snapshot` names the very rows that were validated. */
export function governedRead(request: ReadRequest): Promise<Result> {
  const awaitReview = handleReviews();
  return runGoverned('read', request, undefined, async (run, steps) => {
    await steps.locateDataset(run);
    await awaitReview(steps, run, await steps.validateDataset(run));
  });
}

/** Statistics of every column, or rules that the data meets. It writes and records nothing. */
export async function profileDataset(request: ProfileRequest): Promise<ProfileResult> {
  let profile: Profile = {};
  const result = await runGoverned('profile', request, undefined, async (run, steps) => {
    await steps.locateDataset(run);
    profile = await steps.profileColumns(run);
  });
  return { ...result, dryRun: undefined, ...profile };
}
