import { CancellationScope, ContinueAsNew, executeChild, isCancellation, rootCause } from '@temporalio/workflow';
import type { WeirActivities } from '../activities/types.js';
import { badRequest, FailureType } from '../model/errors.js';
import { excess, LIMITS } from '../model/limits.js';
import type { AnyRequest, Kind } from '../model/request/request.js';
import { blockedMessage } from '../model/result/blocked.js';
import type { Result } from '../model/result/result.js';
import type { Caller, Resolution, Run, Start, Stop } from '../model/run/run.js';
import { blockedResult, failure, unwrapFailure } from './failures.js';
import { withStart } from './start.js';
import { type StepOptions, stepsFor } from './steps.js';
import { introduce, showStatus } from './ui.js';

/** What a workflow that asks for a load gives it beside the request. */
export interface CallerOptions {
  caller?: Caller;
  steps?: StepOptions;
}

/** A blocked child is a result. When the parent ends, the child is cancelled, so that it stops its jobs. */
export const runChild = <Request>(
  workflow: (request: Request) => Promise<Result>,
  request: Request,
  workflowId: string,
  staticSummary: string,
): Promise<Result> =>
  executeChild(workflow, { workflowId, staticSummary, args: [request], parentClosePolicy: 'REQUEST_CANCEL' }).catch(
    (error: unknown) => blockedResult(error) ?? Promise.reject(error),
  );

export const stopOf = (error: unknown): Stop =>
  isCancellation(error)
    ? { status: 'cancelled', reason: 'The workflow was cancelled.' }
    : { status: 'failed', reason: rootCause(error) ?? '' };

/** Does the work of a run, and records its outcome however it ends. */
export async function withRunRecord(
  run: Run,
  work: (run: Run) => Promise<void>,
  { recordActivity }: WeirActivities,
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

export async function claim(steps: WeirActivities, kind: Kind, request: AnyRequest, start: Start): Promise<Resolution> {
  // The activity checks the rest, so that a later, stricter check cannot break the replay of a history.
  const problem = excess(request, LIMITS.request);
  if (problem) throw failure(badRequest([problem], () => 'request').message, FailureType.badRequest);
  const resolution = await steps.resolveContract(kind, request, start);
  if (resolution.subject) introduce(resolution.subject);
  return resolution;
}

/** Ends the workflow with the result of `work`, or as a failure of Weir's own types. */
export async function failIfBlocked<Given extends Result>(
  work: () => Promise<Given>,
  request?: object,
): Promise<Given> {
  const result = await work().catch((error: unknown) => {
    if (!(error instanceof ContinueAsNew)) showStatus(stopOf(error));
    throw unwrapFailure(error);
  });
  showStatus(result);
  if (result.status !== 'block') return result;
  // A message of the user's own stands as it is.
  const own = (request as { onViolation?: { failureMessage?: string } } | undefined)?.onViolation?.failureMessage;
  throw failure(own && own === result.reason ? own : blockedMessage(result), FailureType.violation, result);
}

export function runGoverned(
  kind: Kind,
  request: AnyRequest,
  call: CallerOptions | undefined,
  work: (run: Run, steps: WeirActivities) => Promise<void>,
): Promise<Result> {
  const steps = stepsFor<WeirActivities>(request, { over: call?.steps });
  const govern = (start: Start): Promise<Result> =>
    failIfBlocked(async () => {
      const resolution = await claim(steps, kind, request, start);
      return resolution.result ?? withRunRecord(resolution.run, (run) => work(run, steps), steps);
    }, request);
  return withStart(request, govern, call?.caller);
}
