// What a user's workflow calls. It is apart from `index.ts`, whose every function becomes a workflow type.
import {
  ApplicationFailure,
  ChildWorkflowFailure,
  type ChildWorkflowOptions,
  executeChild,
} from '@temporalio/workflow';
import type { LoadRequest } from '../model/request/request.js';
import type { Result } from '../model/result/result.js';
import { governedLoad } from './batch.js';
import { type LoadSteps, runLoadSteps } from './load-steps.js';
import type { CallerOptions } from './run.js';
import { asCaller } from './start.js';
import type { StepOptions } from './steps.js';

export type { LoadRequest } from '../model/request/request.js';
export type { Finding, Output, Result, RowCounts, SnapshotSummary, Status } from '../model/result/result.js';
export type { Plan } from '../model/run/run.js';
export { blockedResult } from './failures.js';
export type { LoadSteps, StepOptions };

export interface LoadOptions {
  /** The retry policy, time-outs and task queue of the load's activities. They win over the request's `steps`. */
  steps?: StepOptions;
}

/**
 * Runs a load as a child workflow. Without a `loadId` it lands once however often this workflow is retried, and each
 * call is a load of its own. A blocked load throws, and `blockedResult` gives its result.
 */
export function runLoad(
  request: LoadRequest,
  { steps, ...child }: LoadOptions & Omit<ChildWorkflowOptions, 'typeInfo'> = {},
): Promise<Result> {
  return asCaller(request, (caller) =>
    executeChild<(request: LoadRequest, call: CallerOptions) => Promise<Result>>(governedLoad, {
      parentClosePolicy: 'REQUEST_CANCEL',
      ...child,
      args: [request, { caller, steps }],
    }),
  ).catch((error: unknown) => {
    throw error instanceof ChildWorkflowFailure && error.cause instanceof ApplicationFailure ? error.cause : error;
  });
}

/**
 * The same within this workflow, with steps of your own in `between`. Those of the load that it leaves out run after it.
 * If it throws or is cancelled, the load is stopped and recorded. It is not called for a load that has landed before.
 */
export function loadInSteps(
  request: LoadRequest,
  between: (load: LoadSteps) => Promise<unknown>,
  { steps }: LoadOptions = {},
): Promise<Result> {
  return runLoadSteps('load', request, { steps }, between);
}
