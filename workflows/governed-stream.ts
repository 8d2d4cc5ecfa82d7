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
import { claim, failIfBlocked, weirActivityOptions, withRunRecord } from './run.js';
import { proxyWithSummaries, rowsLine, showDetails } from './ui.js';

export const haltSignal = defineSignal<[reason?: string | { reason?: string }]>('halt');
export const resumeSignal = defineSignal('resume');
export const progressQuery = defineQuery<StreamResult>('progress');

/** A stream outlasts any outage, so it retries without end. */
const steps = proxyWithSummaries<WeirActivities & StreamActivities>({
  ...weirActivityOptions,
  retry: { initialInterval: '1 second', maximumInterval: '5 seconds' },
});

/** What a stream takes along into a new history. */
interface Carried {
  stream: Run;
  totals: StreamResult;
}

/** Loads what arrives, one governed batch after another, until a halt, an intervention or a blocked batch. */
export function governedStream(request: StreamRequest, carried?: Carried): Promise<StreamResult> {
  let totals = carried?.totals ?? noBatches(String(request?.loadId ?? workflowInfo().workflowId));
  let halt: Pick<StreamResult, 'haltedBy' | 'reason'> | undefined;
  const intake = new CancellationScope();
  const awaitReview = handleReviews(steps);
  const validate = (run: Run, failures?: FailureCounts): Promise<Plan> =>
    intake.run(async () =>
      awaitReview(run, await (failures ? steps.validateDataset(run, failures) : steps.validateDataset(run))),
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
        // A halt drops a batch that is not judged yet, and lets one that is being written finish.
        ({ nextAt } = await intake.run(() => steps.locateDataset(batch)));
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
    if (!carried) {
      await intake.run(() => steps.locateDataset(stream));
      if ((await validate(stream)).status === 'block') return;
    }
    while (!halt) {
      // Nothing is awaited between the test for a halt and this, so none is lost.
      if (workflowInfo().continueAsNewSuggested) await continueAsNew(request, { stream, totals });
      const nextAt = await loadBatch(stream);
      if (nextAt === undefined) return;
      if (nextAt > Date.now()) await condition(() => halt !== undefined, nextAt - Date.now());
    }
  }

  return failIfBlocked(async () => {
    const { run } = carried ? { run: carried.stream } : ((await claim('stream', request)) as { run: Run });
    const ofSchema = await withRunRecord(run, flow, steps).catch((error: unknown) => {
      if (!halt || !isCancellation(error) || CancellationScope.current().consideredCancelled) throw error;
    });
    if (ofSchema?.status === 'block') return { ...totals, ...ofSchema };
    return totals.status === 'block' ? totals : { ...totals, ...halt };
  });
}
