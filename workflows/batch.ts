import { TARGET_BUSY } from '../model/errors.js';
import type { LoadRequest, ProfileRequest, ReadRequest, ReprocessRequest } from '../model/request/request.js';
import type { Profile, ProfileResult } from '../model/result/profile.js';
import type { Result } from '../model/result/result.js';
import type { Plan, Run } from '../model/run/run.js';
import { handleReviews } from './review.js';
import { runGoverned, steps, unwrapFailure } from './run.js';

/** The workflows that take their source as one batch. */

/** The wait for a turn at the target may outlast the attempts of one step. */
async function validateInTurn(run: Run): Promise<Plan> {
  for (;;)
    try {
      return await steps.validateDataset(run);
    } catch (error) {
      if ((unwrapFailure(error) as { type?: string }).type !== TARGET_BUSY) throw error;
    }
}

function loadSteps(): (run: Run) => Promise<void> {
  const awaitReview = handleReviews(steps);
  return async (run) => {
    await steps.locateDataset(run);
    const plan = await awaitReview(run, await validateInTurn(run));
    for (const output of plan.outputs) await steps.writeDataset(run, output);
  };
}

/** Reads, validates, writes and records. A blocked run fails as `ContractViolation`, with the result in its details. */
export function governedLoad(request: LoadRequest): Promise<Result> {
  return runGoverned('load', request, loadSteps());
}

/** Validates the rejects of a load again. A row that passes lands once, however often this is run. */
export function reprocessRejects(request: ReprocessRequest): Promise<Result> {
  return runGoverned('reprocess', request, loadSteps());
}

/** Validates and records. The result's `snapshot` names the very rows that were validated. */
export function governedRead(request: ReadRequest): Promise<Result> {
  const awaitReview = handleReviews(steps);
  return runGoverned('read', request, async (run) => {
    await steps.locateDataset(run);
    await awaitReview(run, await steps.validateDataset(run));
  });
}

/** Statistics of every column, or rules that the data meets. It writes and records nothing. */
export async function profileDataset(request: ProfileRequest): Promise<ProfileResult> {
  let profile: Profile = {};
  const result = await runGoverned('profile', request, async (run) => {
    await steps.locateDataset(run);
    profile = await steps.profileColumns(run);
  });
  return { ...result, dryRun: undefined, ...profile };
}
