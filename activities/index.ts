import { applyDataContract } from '../dve/stages/contract.js';
import { listLanding, shelvePair } from '../dve/stages/landing.js';
import { openSubmission } from '../dve/stages/open.js';
import { planPublications, recordSubmission, writeErrorReport } from '../dve/stages/report.js';
import { applyBusinessRules } from '../dve/stages/rules.js';
import { runStage } from '../dve/stages/stage.js';
import { transformFile } from '../dve/stages/transform.js';
import type { Services } from '../load/context/services.js';
import { runStep, withHeartbeat } from '../load/context/step.js';
import type { FailureCounts } from '../model/run/interventions.js';
import type { Run, Stop } from '../model/run/run.js';
import { openAsset } from '../pipeline/asset-request.js';
import { checkPipeline } from '../pipeline/check.js';
import { closePipeline } from '../pipeline/close.js';
import { locateDataset } from './locate-dataset.js';
import { openBatch } from './open-batch.js';
import { profileColumns } from './profile-columns.js';
import { recordActivity } from './record-activity.js';
import { resolveContract } from './resolve-contract.js';
import { settleReview } from './settle-review.js';
import type { PipelineActivities, StreamActivities, SubmissionActivities, WeirActivities } from './types.js';
import { validateDataset } from './validate-dataset.js';
import { writeDataset } from './write-dataset.js';

export const createActivities = (
  services: Services,
): WeirActivities & StreamActivities & PipelineActivities & SubmissionActivities => ({
  resolveContract: (kind, request, start) => withHeartbeat(() => resolveContract(services, kind, request, start ?? {})),
  openBatch: (stream) => withHeartbeat(() => openBatch(services, stream)),
  locateDataset: (run) => runStep(services, run, locateDataset),
  validateDataset: (run: Run, failures?: FailureCounts) =>
    runStep(services, run, (context) => validateDataset(context, failures)),
  settleReview: (run, decision, by) => runStep(services, run, (context) => settleReview(context, decision, by)),
  profileColumns: (run) => runStep(services, run, profileColumns),
  writeDataset: (run, role) => runStep(services, run, (context) => writeDataset(context, role)),
  recordActivity: ((run: Run, stop?: Stop) => recordActivity(services, run, stop)) as WeirActivities['recordActivity'],
  checkPipeline: (request, start) => withHeartbeat(() => checkPipeline(services, request, start)),
  openAsset: (plan, name) => withHeartbeat(() => openAsset(services, plan, name)),
  closePipeline: (plan, summary) => withHeartbeat(() => closePipeline(services, plan, summary)),
  openSubmission: (request, start) => withHeartbeat(() => openSubmission(services, request, start)),
  transformFile: (plan) => runStage(services, plan, 'file_transformation', transformFile),
  applyDataContract: (plan) => runStage(services, plan, 'data_contract', applyDataContract),
  applyBusinessRules: (plan) => runStage(services, plan, 'business_rules', applyBusinessRules),
  async writeErrorReport(plan) {
    await runStage(services, plan, 'error_report', writeErrorReport);
    return withHeartbeat(() => planPublications(services, plan));
  },
  recordSubmission: (plan, published, stop) => withHeartbeat(() => recordSubmission(services, plan, published, stop)),
  listLanding: (request) => withHeartbeat(() => listLanding(services, request)),
  shelvePair: (pair, reason) => withHeartbeat(() => shelvePair(pair, reason)),
});
