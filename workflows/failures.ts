import { ActivityFailure, ApplicationFailure, TimeoutFailure } from '@temporalio/common';
import { FailureType } from '../model/errors.js';
import type { Result } from '../model/result/result.js';
import { isStep, stepLabel } from '../model/run/labels.js';

export const failure = (message: string, type: string, ...details: unknown[]): ApplicationFailure =>
  Object.assign(ApplicationFailure.nonRetryable(message, type, ...details), { stack: '' });

const TIMEOUTS: Partial<Record<string, string>> = {
  SCHEDULE_TO_START: 'no worker took the step from its task queue in time',
  HEARTBEAT: 'its worker stopped answering',
};

/** Callers look for the type of a failure at its top, not below "Activity task failed". */
export function unwrapFailure(error: unknown): unknown {
  if (!(error instanceof ActivityFailure && isStep(error.activityType))) return error;
  const { cause, activityType } = error;
  if (!(cause instanceof TimeoutFailure)) return cause instanceof ApplicationFailure ? cause : error;
  const why = TIMEOUTS[cause.timeoutType ?? ''] ?? 'it took longer than its time-out allows';
  const message = `${stepLabel(activityType)} failed: ${why}.`;
  return Object.assign(ApplicationFailure.create({ message, type: 'SystemFailure', cause }), { stack: '' });
}

/** The result of a run that its data has blocked, from what a workflow or a client has caught. Undefined for any other failure. */
export function blockedResult(error: unknown): Result | undefined {
  if (error instanceof ApplicationFailure && error.type === FailureType.violation) return error.details?.[0] as Result;
  return error instanceof Error ? blockedResult(error.cause) : undefined;
}
