import { Context } from '@temporalio/activity';
import { ApplicationFailure, TemporalFailure } from '@temporalio/common';
import { isFileGone, unreadFileIn } from '../../engine/errors.js';
import { CHANGED_CODE } from '../../engine/sources/listing.js';
import { findLoad, renewLoads } from '../../governance/loads.js';
import { BadRequest, FailureType, IntegrityFailure } from '../../model/errors.js';
import type { Run } from '../../model/run/run.js';
import { messageOf, shorten } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';
import { createContext, type LoadContext, type Services } from './context.js';
import { acknowledgeStop, type StageProgress, startHeartbeat, stepSignal, stopCause } from './heartbeat.js';
import { isOwnerAlive, renewLease } from './lease.js';

/** Temporal cuts a failure that it keeps for a retry at 4 KiB. */
const MAX_MESSAGE = 3000;

/** Spark's own message advises a statement that cannot help. */
const fileGone = (message: string): string =>
  `${unreadFileIn(message) ?? 'A file of the source'} is gone: it was removed after the load pinned it, or its table's version was vacuumed. ` +
  'Load what there is now, or a version that the table still has.';

function classify(error: unknown): { type: string; message: string; nonRetryable: boolean } {
  const message = messageOf(error);
  if (error instanceof BadRequest || error instanceof IntegrityFailure)
    return { type: error.name, message, nonRetryable: true };
  if (!(error instanceof SparkError)) {
    const isDefect = error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError;
    return { type: 'SystemFailure', message, nonRetryable: isDefect };
  }
  const [, changed] = message.split(CHANGED_CODE);
  if (changed !== undefined) return { type: FailureType.integrity, message: changed, nonRetryable: true };
  if (isFileGone(error)) return { type: FailureType.integrity, message: fileGone(message), nonRetryable: true };
  return error.fault === 'request'
    ? { type: FailureType.badRequest, message, nonRetryable: true }
    : { type: 'SparkFailure', message, nonRetryable: false };
}

/** Any error as Temporal should keep it: typed, short, without secrets or a stack, and retried only if it is transient. */
export function toFailure(error: unknown, redact: (text: string) => string = (text) => text): TemporalFailure {
  if (error instanceof TemporalFailure) return error;
  const { message, ...kind } = classify(error);
  const details = error instanceof BadRequest && error.key ? [{ key: error.key }] : undefined;
  const failure = ApplicationFailure.create({ ...kind, details, message: shorten(redact(message), MAX_MESSAGE) });
  return Object.assign(failure, { stack: '' });
}

const LEASE_RENEWAL_MS = 10_000;
const INTERRUPT_MS = 3000;

type StepWork<Value> = (context: LoadContext) => Promise<Value>;

/** Keeps the activity alive, and sorts whatever is thrown. */
export async function withHeartbeat<Value>(
  work: (report: (progress: StageProgress) => void) => Promise<Value>,
): Promise<Value> {
  const { report, stop } = startHeartbeat();
  try {
    return await work(report);
  } catch (error) {
    if (stepSignal().aborted) return await acknowledgeStop();
    throw toFailure(error);
  } finally {
    stop();
  }
}

/** A shutdown or a timeout leaves Spark's job running, for the retry to join. A cancel or a termination stops it. */
async function stopIfUnwanted({ services, db, load }: LoadContext): Promise<void> {
  const { client } = Context.current();
  const current = await findLoad(db, load.loadId);
  // A later owner of the load has stopped this one's jobs, and may have started its own.
  if (current?.claim !== load.claim) return;
  const { cancelRequested, notFound } = stopCause();
  if (cancelRequested || (notFound && !(await isOwnerAlive(client, current))))
    await createContext({ services, db, load }, { signal: AbortSignal.timeout(INTERRUPT_MS) }).workspace.spark.stop();
}

/** Keeps the time of a step for the spans of its run. The last step removes the journal, and so has none. */
async function recordTiming<Value>(context: LoadContext, work: StepWork<Value>): Promise<Value> {
  const { activityType: name, activityId, attempt } = Context.current().info;
  const start = Date.now();
  try {
    return await work(context);
  } finally {
    const timing = { name, start, end: Date.now() };
    if (context.policy.publishes.includes('openTelemetry') && name !== 'recordActivity')
      await context.journal.put(`timing ${context.load.claim} ${activityId} ${attempt}`, timing);
  }
}

/** Runs one step of a load that `resolveContract` claimed. */
export function runStep<Value>(services: Services, run: Run, work: StepWork<Value>): Promise<Value> {
  return withHeartbeat(async (report) => {
    const signal = stepSignal();
    const load = await renewLease(services, run);
    // Each slow poll of an idle stream would otherwise cost a heartbeat.
    const onProgress = load.stream === null ? (done: number, total: number) => report({ done, total }) : undefined;
    const context = createContext({ services, db: await services.store.db(), load }, { signal, onProgress });
    const renewal = setInterval(() => renewLoads(context.db, load.runId).catch(() => {}), LEASE_RENEWAL_MS);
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
