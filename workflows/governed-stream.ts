import {
  CancellationScope,
  condition,
  continueAsNew,
  defineQuery,
  defineSignal,
  isCancellation,
  log,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { StreamActivities, WeirActivities } from '../activities/types.js';
import type { StreamRequest } from '../model/request/request.js';
import { isIdle } from '../model/result/result.js';
import { noBatches, type StreamResult, withBatch } from '../model/result/stream.js';
import { type FailureCounts, NO_FAILURES } from '../model/run/interventions.js';
import type { Plan, Run } from '../model/run/run.js';
import { count, shorten } from '../model/text.js';
import { handleReviews } from './review.js';
import { claim, failIfBlocked, withRunRecord } from './run.js';
import { startOf } from './start.js';
import { type StepOptions, stepsFor } from './steps.js';
import { rowsLine, showDetails } from './ui.js';

export const haltSignal = defineSignal<[reason?: string | { reason?: string }]>('halt');
export const resumeSignal = defineSignal('resume');
export const progressQuery = defineQuery<StreamResult>('progress');

/** A stream outlasts any outage, so it retries without end. */
const ENDLESS: StepOptions = { retry: { maximumInterval: '5 seconds', maximumAttempts: Number.POSITIVE_INFINITY } };

/** The wait for input takes as long as it takes. Heartbeats are billed, so it sends few. */
const WAITING: StepOptions = { startToCloseTimeout: '7 days', heartbeatTimeout: '20 seconds' };

/** What a stream takes along into a new history. An earlier release may have written it, so its keys stay. */
interface Carried {
  stream: Run;
  totals: StreamResult;
}

/**
 * Loads what arrives, one governed batch after another, until a halt, an intervention or a blocked batch.
 *
 * Each step has its cancellation scope for a reason:
 * - Waiting for input, validating and waiting for a steward run in `intake`, which a halt cancels. Nothing is written
 *   by then, so the batch is dropped and the next stream reads its input again.
 * - Writing runs outside `intake`, so that a halt leaves no batch half landed. Only a cancel of the workflow stops it.
 * - `openBatch` and the records cannot be cancelled, since a batch that was opened has to be closed.
 *
 * Running streams replay their histories, so the order of these steps can change only behind `patched()`.
 */
export function governedStream(request: StreamRequest, carried?: Carried): Promise<StreamResult> {
  let totals = carried?.totals ?? noBatches(String(request?.loadId ?? workflowInfo().workflowId));
  let halt: Pick<StreamResult, 'haltedBy' | 'reason'> | undefined;
  const intake = new CancellationScope();
  const steps = stepsFor<WeirActivities & StreamActivities>(request, { under: ENDLESS });
  const { locateDataset: awaitInput } = stepsFor<WeirActivities>(request, { under: ENDLESS, over: WAITING });
  const awaitReview = handleReviews();
  // An argument that is undefined would still be sent.
  const validate = (run: Run, failures?: FailureCounts): Promise<Plan> =>
    intake.run(async () =>
      awaitReview(steps, run, await (failures ? steps.validateDataset(run, failures) : steps.validateDataset(run))),
    );

  setHandler(progressQuery, () => totals);
  setHandler(resumeSignal, () => {
    totals = { ...totals, ...NO_FAILURES };
  });
  setHandler(haltSignal, (given) => {
    const reason = typeof given === 'object' ? given?.reason : given;
    halt ??= { haltedBy: 'signal', reason: typeof reason === 'string' ? shorten(reason, 1000) : undefined };
    intake.cancel();
  });

  /** Returns when to look for the next batch, if there is to be one. */
  async function loadBatch(stream: Run): Promise<number | undefined> {
    let nextAt: number | undefined;
    const result = await withRunRecord(
      await CancellationScope.nonCancellable(() => steps.openBatch(stream)),
      async (batch) => {
        ({ nextAt } = await intake.run(() => awaitInput(batch)));
        const { failedInARow, failedInTotal, rerouting } = totals;
        const plan = await validate(batch, { failedInARow, failedInTotal, rerouting });
        for (const output of plan.outputs) await steps.writeDataset(batch, output);
      },
      steps,
    );
    if (result.batch?.intervention) log.warn(result.batch.intervention.reason, { ...result.batch });
    if (!isIdle(result)) totals = withBatch(totals, result, Date.now());
    showDetails({ totals: `${count(totals.batches, 'batch', 'batches')}, ${rowsLine(totals.rows)}` });
    return totals.status === 'block' ? undefined : nextAt;
  }

  async function flow(stream: Run): Promise<void> {
    // The schema is validated once, in the first history.
    if (!carried) {
      await intake.run(() => steps.locateDataset(stream));
      if ((await validate(stream)).status === 'block') return;
    }
    while (!halt) {
      // `halt` is not carried along, so nothing may be awaited between the test for it and this. No batch is open here,
      // and `withRunRecord` lets the stream keep its load id.
      if (workflowInfo().continueAsNewSuggested) await continueAsNew(request, { stream, totals });
      const nextAt = await loadBatch(stream);
      if (nextAt === undefined) return;
      if (nextAt > Date.now()) await condition(() => halt !== undefined, nextAt - Date.now());
    }
  }

  return failIfBlocked(async () => {
    const { run } = carried
      ? { run: carried.stream }
      : ((await claim(steps, 'stream', request, startOf('stream'))) as { run: Run });
    const ofSchema = await withRunRecord(run, flow, steps).catch((error: unknown) => {
      // A halt arrives as the cancellation of `intake`, and completes the stream. A cancel of the workflow cancels it.
      if (!halt || !isCancellation(error) || CancellationScope.current().consideredCancelled) throw error;
    });
    if (ofSchema?.status === 'block') return { ...totals, ...ofSchema };
    return totals.status === 'block' ? totals : { ...totals, ...halt };
  }, request);
}
