import { setTimeout as sleep } from 'node:timers/promises';
import { CancelledFailure, CompleteAsyncError, Context } from '@temporalio/activity';

/**
 * Temporal tells an activity of a cancel in its reply to a heartbeat. But Temporal Cloud bills each of those, and how
 * often they are sent is a setting of the whole worker. So a step beats rarely, and reads its workflow's description.
 */

/** The details of a step's heartbeats: the tasks of Spark's current stage. */
export interface StageProgress {
  done: number;
  total: number;
}

interface Watch {
  own: AbortController;
  signal: AbortSignal;
  cancelRequested?: boolean;
  notFound?: boolean;
}

const watches = new WeakMap<Context, Watch>();

function currentWatch(): Watch {
  const activity = Context.current();
  const known = watches.get(activity);
  if (known) return known;
  const own = new AbortController();
  const watch = { own, signal: AbortSignal.any([activity.cancellationSignal, own.signal]) };
  watches.set(activity, watch);
  return watch;
}

/** Aborts when the step is cancelled, has lost its workflow, or its worker shuts down. */
export const stepSignal = (): AbortSignal => currentWatch().signal;

export const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal: stepSignal() });

export function stopCause(): Pick<Watch, 'cancelRequested' | 'notFound'> {
  const watch = currentWatch();
  return watch.own.signal.aborted ? watch : (Context.current().cancellationDetails ?? {});
}

const CANCEL_REQUESTED = 3;

async function lookForCancel({ client, info }: Context, watch: Watch): Promise<void> {
  if (!info.workflowExecution || info.isLocal) return;
  const { workflowId, runId } = info.workflowExecution;
  const { status, raw } = await client.workflow.getHandle(workflowId, runId).describe();
  const pending = raw.pendingActivities?.find(({ activityId }) => activityId === info.activityId);
  const notFound = !pending || !/^(RUNNING|PAUSED)$/.test(status.name);
  if (watch.signal.aborted || !(notFound || pending.state === CANCEL_REQUESTED)) return;
  Object.assign(watch, { notFound, cancelRequested: !notFound });
  watch.own.abort(new CancelledFailure(notFound ? 'NOT_FOUND' : 'CANCELLED'));
}

/** The SDK acknowledges only a cancel that it has heard of itself. */
export async function acknowledgeStop(): Promise<never> {
  const { cancellationSignal, client, info } = Context.current();
  if (cancellationSignal.aborted) throw cancellationSignal.reason;
  // If this fails, the step times out, and is not tried again.
  if (currentWatch().cancelRequested) await client.activity.reportCancellation(info.taskToken).catch(() => {});
  throw new CompleteAsyncError();
}

const TICK_MS = 1000;
/** How long before its time-out a heartbeat is due, at most. */
const MARGIN_MS = 8000;

/** From a timer, since Spark can be silent for minutes. New progress is sent at the next tick. */
export function startHeartbeat(): { report(progress: StageProgress): void; stop(): void } {
  const activity = Context.current();
  const watch = currentWatch();
  const timeout = activity.info.heartbeatTimeoutMs || 60_000;
  const every = Math.max(timeout - MARGIN_MS, timeout / 4);
  let latest: StageProgress | undefined;
  let sent = { at: Date.now(), progress: latest };
  let isLooking = false;
  const timer = setInterval(
    () => {
      if (Date.now() - sent.at >= every || JSON.stringify(latest) !== JSON.stringify(sent.progress)) {
        sent = { at: Date.now(), progress: latest };
        activity.heartbeat(latest);
      }
      if (isLooking || watch.signal.aborted) return;
      isLooking = true;
      // Where this fails, the next heartbeat still brings the news.
      void lookForCancel(activity, watch)
        .catch(() => {})
        .finally(() => {
          isLooking = false;
        });
    },
    Math.min(TICK_MS, every),
  );
  return {
    report: (progress) => {
      latest = progress;
    },
    stop: () => clearInterval(timer),
  };
}
