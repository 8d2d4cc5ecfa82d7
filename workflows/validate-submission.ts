import { ApplicationFailure, CancellationScope, workflowInfo } from '@temporalio/workflow';
import type { SubmissionActivities } from '../activities/types.js';
import type { SubmissionRequest, SubmissionResult } from '../dve/model/submission.js';
import type { Result } from '../model/result/result.js';
import { plain } from '../model/run/labels.js';
import type { Start } from '../model/run/run.js';
import { some } from '../model/text.js';
import { governedLoad } from './batch.js';
import { failure } from './failures.js';
import { failIfBlocked, runChild, stopOf } from './run.js';
import { withStart } from './start.js';
import { stepsFor } from './steps.js';
import { introduce } from './ui.js';

/** For `catch`: the load's own failure, in place of "Child Workflow execution failed". */
const unpublished =
  (entity: string, landed: string[]) =>
  (error: Error): never => {
    if (!(error.cause instanceof ApplicationFailure)) throw error;
    const others = landed.length ? ` Published already: ${some(landed)}.` : '';
    throw failure(`publish.${entity}: ${error.cause.message}${others}`, error.cause.type ?? 'SystemFailure');
  };

/** Runs one file through a dischema, writes feedback for its sender, and publishes it unless it is rejected. */
export function validateSubmission(request: SubmissionRequest): Promise<SubmissionResult> {
  return withStart(request, (start) => runSubmission(request, start));
}

function runSubmission(request: SubmissionRequest, start: Start): Promise<SubmissionResult> {
  const steps = stepsFor<SubmissionActivities>(request);
  return failIfBlocked(async () => {
    const { plan, stages, subject } = await steps.openSubmission(request, start);
    introduce(subject);
    const published: Record<string, Result> = {};
    try {
      if (stages.includes('file_transformation')) await steps.transformFile(plan);
      if (stages.includes('data_contract')) await steps.applyDataContract(plan);
      if (stages.includes('business_rules')) await steps.applyBusinessRules(plan);
      const loads = stages.includes('error_report') ? await steps.writeErrorReport(plan) : {};
      for (const [entity, load] of Object.entries(loads)) {
        const workflowId = `${workflowInfo().firstExecutionRunId}/${entity}`;
        const child = runChild(governedLoad, { ...load, steps: request.steps }, workflowId, `Publish ${plain(entity)}`);
        published[entity] = { ...(await child.catch(unpublished(entity, Object.keys(published)))), findings: [] };
        if (published[entity].status === 'block') break;
      }
    } catch (error) {
      await CancellationScope.nonCancellable(() => steps.recordSubmission(plan, published, stopOf(error))).catch(
        () => {},
      );
      throw error;
    }
    return CancellationScope.nonCancellable(() => steps.recordSubmission(plan, published));
  });
}
