import { findLoad } from '../governance/loads.js';
import { findOutcome } from '../governance/records.js';
import { type LoadContext, requireEntry, type Services } from '../load/context/context.js';
import { runStep, withHeartbeat } from '../load/context/step.js';
import { requireLanded } from '../load/lifecycle/commit.js';
import { closeLoad, stopLoad } from '../load/lifecycle/finish.js';
import { appendMetrics } from '../load/lifecycle/metrics.js';
import type { Result } from '../model/result/result.js';
import { truncateResult } from '../model/result/truncate.js';
import type { Run, Stop } from '../model/run/run.js';

async function finish(context: LoadContext): Promise<Result> {
  const plan = await requireEntry(context, 'plan');
  await requireLanded(context, plan.commits);
  await appendMetrics(context, plan);
  return (await closeLoad(context)) as Result;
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
      ? runStep(services, run, (context) => stopLoad(context, stop))
      : truncateResult(await runStep(services, run, finish));
  }
  if (stop) return undefined;
  // An earlier attempt may have closed the load and died before it could say so.
  if (recorded) return truncateResult(recorded as Result);
  // The step fails, and says that the run has lost its lease.
  return runStep(services, run, finish);
}
