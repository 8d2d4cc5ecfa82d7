import { applyDataContract } from '../dve/stages/contract.js';
import { listLanding, shelvePair } from '../dve/stages/landing.js';
import { openSubmission } from '../dve/stages/open.js';
import { publications, recordSubmission, writeErrorReport } from '../dve/stages/report.js';
import { applyBusinessRules } from '../dve/stages/rules.js';
import { stage } from '../dve/stages/stage.js';
import { transformFile } from '../dve/stages/transform.js';
import type { Services } from '../load/context/services.js';
import { attend, step } from '../load/context/step.js';
import type { Watch } from '../model/run/interventions.js';
import type { Run, Stop } from '../model/run/run.js';
import { closePipeline, openAsset } from '../pipeline/assets.js';
import { checkPipeline } from '../pipeline/check.js';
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
  resolveContract: (kind, request, start) => resolveContract(services, kind, request, start ?? {}),
  openBatch: (stream) => openBatch(services, stream),
  locateDataset: (run) => step(services, run, locateDataset),
  validateDataset: (run: Run, watch?: Watch) => step(services, run, (job) => validateDataset(job, watch)),
  settleReview: (run, decision, by) => step(services, run, (job) => settleReview(job, decision, by)),
  profileColumns: (run) => step(services, run, profileColumns),
  writeDataset: (run, role) => step(services, run, (job) => writeDataset(job, role)),
  recordActivity: ((run: Run, stop?: Stop) => recordActivity(services, run, stop)) as WeirActivities['recordActivity'],
  checkPipeline: (request, start) => attend(() => checkPipeline(services, request, start)),
  openAsset: (plan, name) => attend(() => openAsset(services, plan, name)),
  closePipeline: (plan, summary) => attend(() => closePipeline(services, plan, summary)),
  openSubmission: (request, start) => attend(() => openSubmission(services, request, start)),
  transformFile: (plan) => stage(services, plan, 'file_transformation', transformFile),
  applyDataContract: (plan) => stage(services, plan, 'data_contract', applyDataContract),
  applyBusinessRules: (plan) => stage(services, plan, 'business_rules', applyBusinessRules),
  async writeErrorReport(plan) {
    await stage(services, plan, 'error_report', writeErrorReport);
    return attend(() => publications(services, plan));
  },
  recordSubmission: (plan, published, stop) => attend(() => recordSubmission(services, plan, published, stop)),
  listLanding: (request) => attend(() => listLanding(services, request)),
  shelvePair: (pair, reason) => attend(() => shelvePair(pair, reason)),
});
