import type { WeirActivities } from '../activities/types.js';
import { TARGET_BUSY } from '../model/errors.js';
import type { LoadRequest, ReprocessRequest } from '../model/request/request.js';
import type { Output, Result, SnapshotSummary } from '../model/result/result.js';
import type { Plan, Run } from '../model/run/run.js';
import { unwrapFailure } from './failures.js';
import { handleReviews } from './review.js';
import { type CallerOptions, runGoverned } from './run.js';

/** The steps of a load. Each runs once, after those before it. For a blocked load the last two do not return. */
export interface LoadSteps {
  loadId: string;
  /** Pins the source's rows. */
  locate(): Promise<SnapshotSummary>;
  /** Judges them and, under `review`, waits for a steward. Nothing is written yet. */
  validate(): Promise<Plan>;
  /** Commits the rejects, and then the valid rows. */
  write(): Promise<Output[]>;
}

/** The wait for a turn at the target may outlast the attempts of one step. */
async function validateInTurn(steps: WeirActivities, run: Run): Promise<Plan> {
  for (;;)
    try {
      return await steps.validateDataset(run);
    } catch (error) {
      if ((unwrapFailure(error) as { type?: string }).type !== TARGET_BUSY) throw error;
    }
}

function once<Value>(work: () => Promise<Value>): () => Promise<Value> {
  let started: Promise<Value> | undefined;
  return () => (started ??= work());
}

/** Takes a blocked load past its caller's steps, to its record. */
const BLOCKED = new Error('The load is blocked.');

export function runLoadSteps(
  kind: 'load' | 'reprocess',
  request: LoadRequest | ReprocessRequest,
  call?: CallerOptions,
  between?: (load: LoadSteps) => Promise<unknown>,
): Promise<Result> {
  const awaitReview = handleReviews();
  return runGoverned(kind, request, call, async (run, steps) => {
    const locate = once(() => steps.locateDataset(run));
    const validate = once(async () => {
      await locate();
      return awaitReview(steps, run, await validateInTurn(steps, run));
    });
    const write = once(async () => {
      const outputs = [];
      for (const role of (await validate()).outputs) outputs.push(await steps.writeDataset(run, role));
      return outputs;
    });
    const unlessBlocked =
      <Value>(step: () => Promise<Value>) =>
      async (): Promise<Value> =>
        (await validate()).status === 'block' ? Promise.reject(BLOCKED) : step();
    await between?.({
      loadId: run.loadId,
      locate,
      validate: unlessBlocked(validate),
      write: unlessBlocked(write),
    }).catch((error: unknown) => (error === BLOCKED ? undefined : Promise.reject(error)));
    await write();
  });
}
