import { defineSearchAttributeKey } from '@temporalio/common';
import {
  ActivityFailure,
  type ActivityOptions,
  ApplicationFailure,
  CancellationScope,
  ChildWorkflowFailure,
  ContinueAsNew,
  executeChild,
  isCancellation,
  rootCause,
  workflowInfo,
} from '@temporalio/workflow';
import type { WeirActivities } from '../activities/types.js';
import { badRequest, FailureType } from '../model/errors.js';
import { excess, LIMITS } from '../model/limits.js';
import type { AnyRequest, Kind } from '../model/request/request.js';
import type { Result } from '../model/result/result.js';
import type { Resolution, Run, Start, Stop } from '../model/run/run.js';
import { introduce, proxyWithSummaries, showStatus } from './ui.js';

/** For `proxyActivities<WeirActivities>`. Transient faults are retried for about eight minutes. */
export const weirActivityOptions: ActivityOptions = {
  startToCloseTimeout: '7 days',
  heartbeatTimeout: '10 seconds',
  // By default a workflow would move on while Spark still writes.
  cancellationType: 'WAIT_CANCELLATION_COMPLETED',
  retry: { initialInterval: '1 second', maximumInterval: '30 seconds', maximumAttempts: 20 },
};

export const steps = proxyWithSummaries<WeirActivities>(weirActivityOptions);

export const failure = (message: string, type: string, ...details: unknown[]): ApplicationFailure =>
  Object.assign(ApplicationFailure.nonRetryable(message, type, ...details), { stack: '' });

/** Callers look for the type of a failure at its top, not below "Activity task failed". */
export const unwrapFailure = (error: unknown): unknown =>
  error instanceof ActivityFailure && error.cause instanceof ApplicationFailure ? error.cause : error;

/** A blocked child is a result. When the parent ends, the child is cancelled, so that it stops its jobs. */
export const runChild = <Request>(
  workflow: (request: Request) => Promise<Result>,
  request: Request,
  workflowId: string,
  staticSummary: string,
): Promise<Result> =>
  executeChild(workflow, { workflowId, staticSummary, args: [request], parentClosePolicy: 'REQUEST_CANCEL' }).catch(
    (error: unknown) => {
      const cause = error instanceof ChildWorkflowFailure ? error.cause : undefined;
      if (!(cause instanceof ApplicationFailure && cause.type === FailureType.violation)) throw error;
      return cause.details?.[0] as Result;
    },
  );

export const stopOf = (error: unknown): Stop =>
  isCancellation(error)
    ? { status: 'cancelled', reason: 'The workflow was cancelled.' }
    : { status: 'failed', reason: rootCause(error) ?? '' };

/** Does the work of a run, and records its outcome however it ends. */
export async function withRunRecord(
  run: Run,
  work: (run: Run) => Promise<void>,
  { recordActivity } = steps,
): Promise<Result> {
  try {
    await work(run);
  } catch (error) {
    if (error instanceof ContinueAsNew) throw error;
    await CancellationScope.nonCancellable(() => recordActivity(run, stopOf(error))).catch((cleanup: unknown) => {
      // A cancellation has no message that could say what may still run.
      if (isCancellation(error)) throw cleanup;
    });
    throw error;
  }
  // Everything has landed, so a cancel comes too late.
  return CancellationScope.nonCancellable(() => recordActivity(run));
}

const SLOT_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');
const SCHEDULE = defineSearchAttributeKey('TemporalScheduledById', 'KEYWORD');

export function startOf(kind: Kind): Start {
  const { cronSchedule, runId, firstExecutionRunId, workflowId, typedSearchAttributes, startTime } = workflowInfo();
  if (kind === 'stream') return { defaultLoadId: workflowId, startTime: startTime.getTime() };
  const slot = typedSearchAttributes.get(SLOT_TIME);
  if (slot) {
    const defaultLoadId = `${typedSearchAttributes.get(SCHEDULE)}-${slot.toISOString().replace(/\.\d+/, '')}`;
    return { defaultLoadId, scheduledTime: slot.getTime() };
  }
  // A retried or reset workflow is the same load, and each run of a cron workflow is a new one.
  return {
    defaultLoadId: cronSchedule ? runId : firstExecutionRunId,
    startTime: cronSchedule ? Date.now() : startTime.getTime(),
  };
}

export async function claim(kind: Kind, request: AnyRequest): Promise<Resolution> {
  // The activity checks the rest, so that a later, stricter check cannot break the replay of a history.
  const problem = excess(request, LIMITS.request);
  if (problem) throw failure(badRequest([problem], () => 'request').message, FailureType.badRequest);
  const resolution = await steps.resolveContract(kind, request, startOf(kind));
  if (resolution.subject) introduce(resolution.subject);
  return resolution;
}

/** Ends the workflow with the result of `work`, or as a failure of Weir's own types. */
export async function failIfBlocked<Given extends Result>(work: () => Promise<Given>): Promise<Given> {
  const result = await work().catch((error: unknown) => {
    if (!(error instanceof ContinueAsNew)) showStatus(stopOf(error));
    throw unwrapFailure(error);
  });
  showStatus(result);
  if (result.status === 'block') throw failure(result.reason ?? '', FailureType.violation, result);
  return result;
}

export const runGoverned = (kind: Kind, request: AnyRequest, work: (run: Run) => Promise<void>): Promise<Result> =>
  failIfBlocked(async () => {
    const resolution = await claim(kind, request);
    return resolution.result ?? withRunRecord(resolution.run, work);
  });
