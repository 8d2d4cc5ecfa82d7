import { ApplicationFailure } from '@temporalio/common';
import { findLoad } from '../governance/loads.js';
import { findOutcome } from '../governance/records.js';
import { type LoadContext, type LoadPlan, requireEntry } from '../load/context/context.js';
import type { Services } from '../load/context/services.js';
import { runStep, withHeartbeat } from '../load/context/step.js';
import { CLEANUP_MS, closeLoad, reconcileWrites, recordOpenLoad, withDeadline } from '../load/lifecycle/finish.js';
import { appendMetrics } from '../load/lifecycle/metrics.js';
import { FailureType } from '../model/errors.js';
import { placeName } from '../model/paths.js';
import type { Result } from '../model/result/result.js';
import { truncateResult } from '../model/result/truncate.js';
import type { Run, Stop } from '../model/run/run.js';
import { SparkError } from '../spark/errors.js';
import { landedEntry } from './write-dataset.js';

async function finish(context: LoadContext): Promise<Result> {
  const plan = await requireEntry<LoadPlan>(context, 'plan', 'validateDataset');
  for (const { role } of plan.commits) await requireEntry(context, landedEntry(role), `writeDataset for "${role}"`);
  await appendMetrics(context, plan);
  return (await closeLoad(context)) as Result;
}

/** The load stays open, so that a sweep, or the next run of its id, settles it when Spark answers again. */
async function giveUp(context: LoadContext, stop: Stop): Promise<never> {
  const { services, load, request } = context;
  const writing = request.target ? ` and may still write to ${placeName(request.target)}` : '';
  const message =
    `Spark at ${services.channel.server} did not confirm within ${CLEANUP_MS / 1000} seconds that the load "${load.loadId}" stopped. ` +
    `Its jobs, tagged ${load.key}, may still run${writing}.`;
  await recordOpenLoad(context, { ...stop, reason: `${stop.reason} ${message}` });
  throw Object.assign(ApplicationFailure.nonRetryable(message, FailureType.cleanup), { stack: '' });
}

async function stopEarly(context: LoadContext, stop: Stop): Promise<undefined> {
  await reconcileWrites(withDeadline(context)).catch(async (error: unknown) => {
    // A Spark that refuses the worker from the first call on runs nothing for it.
    if (!SparkError.isRefusal(error) || (await context.journal.get('snapshot'))) await giveUp(context, stop);
  });
  await closeLoad(context, stop);
  return undefined;
}

/** Records a finished load and returns its result. With `stop`, it first ends the load's jobs, and records what had landed. */
export async function recordActivity(services: Services, run: Run, stop?: Stop): Promise<Result | undefined> {
  const { load, recorded } = await withHeartbeat(async () => {
    const db = await services.store.db();
    return { load: await findLoad(db, run.loadId), recorded: await findOutcome(db, run) };
  });
  const isOwn = load?.claim === run.claim;
  if (isOwn && load.state === 'open') {
    return stop
      ? runStep(services, run, (context) => stopEarly(context, stop))
      : truncateResult(await runStep(services, run, finish));
  }
  if (stop) return undefined;
  // An earlier attempt may have closed the load and died before it could say so.
  if (recorded) return truncateResult(recorded as Result);
  // The step fails, and says that the run has lost its hold.
  return runStep(services, run, finish);
}
