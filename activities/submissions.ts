import { applyDataContract } from '../dve/stages/contract.js';
import { listLanding, shelvePair } from '../dve/stages/landing.js';
import { openSubmission } from '../dve/stages/open.js';
import { planPublications, recordSubmission, writeErrorReport } from '../dve/stages/report.js';
import { applyBusinessRules } from '../dve/stages/rules.js';
import { runStage } from '../dve/stages/stage.js';
import { transformFile } from '../dve/stages/transform.js';
import { settleStart } from '../load/context/callers.js';
import type { Services } from '../load/context/context.js';
import { withHeartbeat } from '../load/context/step.js';
import type { SubmissionActivities } from './types.js';

export const submissionActivities = (services: Services): SubmissionActivities => ({
  openSubmission: (request, start) =>
    withHeartbeat(async () => openSubmission(services, request, await settleStart(request, start))),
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
