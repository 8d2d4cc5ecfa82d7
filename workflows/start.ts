import { defineSearchAttributeKey } from '@temporalio/common';
import { workflowInfo } from '@temporalio/workflow';
import { identityOf } from '../model/request/identity.js';
import type { Kind } from '../model/request/request.js';
import { type Caller, type Start, slotId } from '../model/run/run.js';
import { WORKFLOW_TYPES } from '../model/run/workflow-types.js';
import { blockedResult } from './failures.js';

const SLOT_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');
const SCHEDULE = defineSearchAttributeKey('TemporalScheduledById', 'KEYWORD');

export function startOf(kind: Kind): Start {
  const { cronSchedule, runId, firstExecutionRunId, workflowId, typedSearchAttributes, startTime, parent } =
    workflowInfo();
  if (kind === 'stream') return { defaultLoadId: workflowId, startTime: startTime.getTime() };
  const slot = typedSearchAttributes.get(SLOT_TIME);
  if (slot)
    return { defaultLoadId: slotId(typedSearchAttributes.get(SCHEDULE) ?? '', slot), scheduledTime: slot.getTime() };
  // A retried or reset workflow is the same load, and each run of a cron workflow is a new one.
  return {
    defaultLoadId: cronSchedule ? runId : firstExecutionRunId,
    startTime: cronSchedule ? Date.now() : startTime.getTime(),
    ...(parent && { isChild: true }),
  };
}

/** The numbers that this run's calls hold, by what they ask for. Each workflow has its own copy of this module. */
const held = new Map<string, Set<number>>();

/** A call that fails gives its number back, so that the next try has the same id in every attempt of the workflow. */
export async function asCaller<Value>(request: unknown, call: (caller: Caller) => Promise<Value>): Promise<Value> {
  const { workflowId, runId } = workflowInfo();
  const identity = identityOf(request);
  const numbers = held.get(identity) ?? new Set();
  let nth = 1;
  while (numbers.has(nth)) nth++;
  held.set(identity, numbers.add(nth));
  return call({ workflowId, runId, nth }).catch((error: unknown) => {
    if (!blockedResult(error)?.outputs?.length) numbers.delete(nth);
    throw error;
  });
}

let hasStarted = false;

/**
 * Runs one of Weir's workflows, which another may have called as a function. The only load of a run that never comes
 * again has the id of that run. `caller` is given by `runLoad`.
 */
export function withStart<Value>(
  request: unknown,
  work: (start: Start) => Promise<Value>,
  caller?: Caller,
): Promise<Value> {
  const { workflowType, retryPolicy, parent, continuedFromExecutionRunId } = workflowInfo();
  const start = startOf('load');
  if (caller) return work({ ...start, caller });
  const isFirst = !hasStarted;
  hasStarted = true;
  if (isFirst && WORKFLOW_TYPES.includes(workflowType)) return work(start);
  const isOnly = isFirst && !retryPolicy && !parent && !continuedFromExecutionRunId;
  return asCaller(request, (own) => work(isOnly ? start : { ...start, caller: own }));
}
