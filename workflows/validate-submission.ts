import { ApplicationFailure, CancellationScope, workflowInfo } from '@temporalio/workflow';
import type { SubmissionActivities } from '../activities/types.js';
import type { SubmissionRequest, SubmissionResult } from '../dve/model/submission.js';
import type { Result } from '../model/result/result.js';
import { plain } from '../model/run/labels.js';
import { some } from '../model/text.js';
import { governedLoad } from './batch.js';
import { failIfBlocked, failure, runChild, startOf, stopOf, weirActivityOptions } from './run.js';
import { introduce, proxyWithSummaries } from './ui.js';

const steps = proxyWithSummaries<SubmissionActivities>(weirActivityOptions);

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
  return failIfBlocked(async () => {
    const { plan, stages, subject } = await steps.openSubmission(request, startOf('load'));
    introduce(subject);
    const published: Record<string, Result> = {};
    try {
      if (stages.includes('file_transformation')) await steps.transformFile(plan);
      if (stages.includes('data_contract')) await steps.applyDataContract(plan);
      if (stages.includes('business_rules')) await steps.applyBusinessRules(plan);
      const loads = stages.includes('error_report') ? await steps.writeErrorReport(plan) : {};
      for (const [entity, load] of Object.entries(loads)) {
        const workflowId = `${workflowInfo().firstExecutionRunId}/${entity}`;
        const child = runChild(governedLoad, load, workflowId, `Publish ${plain(entity)}`);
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
