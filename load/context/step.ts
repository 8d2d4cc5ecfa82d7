import { Context } from '@temporalio/activity';
import { findLoad, renewLoads, updateLoad } from '../../governance/loads.js';
import type { Timing } from '../../governance/spans.js';
import { IntegrityFailure } from '../../model/errors.js';
import type { Run } from '../../model/run/run.js';
import { createContext, type LoadContext } from './context.js';
import { toFailure } from './failures.js';
import { currentOwner, isOwnerAlive } from './lease.js';
import type { Services } from './services.js';

const HEARTBEAT_MS = 250;
const LEASE_RENEWAL_MS = 10_000;
const INTERRUPT_MS = 3000;

/** The details of a step's heartbeats: the tasks of Spark's current stage. */
export interface StageProgress {
  done: number;
  total: number;
}

/** Heartbeats from a timer, since Spark can be silent for minutes, and sorts whatever is thrown. */
export async function withHeartbeat<Value>(
  work: (report: (progress: StageProgress) => void) => Promise<Value>,
): Promise<Value> {
  const context = Context.current();
  let latest: StageProgress | undefined;
  const timer = setInterval(() => context.heartbeat(latest), HEARTBEAT_MS);
  try {
    return await work((progress) => {
      latest = progress;
    });
  } catch (error) {
    // Only the signal's own reason counts as acknowledging a cancellation.
    throw context.cancellationSignal.aborted ? context.cancellationSignal.reason : toFailure(error);
  } finally {
    clearInterval(timer);
  }
}

/** A shutdown or a timeout leaves Spark's job running, for the retry to join. A cancel or a termination stops it. */
async function stopIfUnwanted({ services, db, load }: LoadContext): Promise<void> {
  const { cancellationDetails, client } = Context.current();
  const current = await findLoad(db, load.loadId);
  // A later holder of the load has stopped this one's jobs, and may have started its own.
  if (current?.claim !== load.claim) return;
  if (
    cancellationDetails?.cancelRequested ||
    (cancellationDetails?.notFound && !(await isOwnerAlive(client, current)))
  ) {
    await createContext(services, db, load, { signal: AbortSignal.timeout(INTERRUPT_MS) }).workspace.spark.stop();
  }
}

/** Renews the run's hold on its load id, and fails if it has lost it. */
export async function renewLease({ store }: Services, run: Run): Promise<LoadContext['load']> {
  const load = await updateLoad(await store.db(), { ...run, state: 'open' }, currentOwner());
  if (!load)
    throw new IntegrityFailure(
      `This run no longer holds the load "${run.loadId}": it has ended, or another run has taken over.`,
    );
  return load;
}

/** Keeps the time of a step for the spans of its run. The last step removes the journal, and so has none. */
async function recordTiming<Value>(
  context: LoadContext,
  work: (context: LoadContext) => Promise<Value>,
): Promise<Value> {
  const { activityType: name, activityId, attempt } = Context.current().info;
  const start = Date.now();
  try {
    return await work(context);
  } finally {
    if (context.request.publicationMode?.includes('openTelemetry') && name !== 'recordActivity')
      await context.journal.put<Timing>(`timing ${context.load.claim} ${activityId} ${attempt}`, {
        name,
        start,
        end: Date.now(),
      });
  }
}

/** Runs one step of a load that `resolveContract` claimed. */
export function runStep<Value>(
  services: Services,
  run: Run,
  work: (context: LoadContext) => Promise<Value>,
): Promise<Value> {
  return withHeartbeat(async (report) => {
    const signal = Context.current().cancellationSignal;
    const context = createContext(services, await services.store.db(), await renewLease(services, run), {
      signal,
      onProgress: (done, total) => report({ done, total }),
    });
    const renewal = setInterval(() => renewLoads(context.db, context.load.runId).catch(() => {}), LEASE_RENEWAL_MS);
    try {
      const value = await recordTiming(context, work);
      await context.workspace.spark.release();
      return value;
    } catch (error) {
      // Best effort: `recordActivity` or a sweep stops the job again, and says so if it cannot.
      if (signal.aborted) await stopIfUnwanted(context).catch(() => {});
      throw toFailure(error, context.secrets.redact);
    } finally {
      clearInterval(renewal);
    }
  });
}
