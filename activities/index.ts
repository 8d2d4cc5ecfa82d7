import type { Services } from '../load/context/context.js';
import { runStep, withHeartbeat } from '../load/context/step.js';
import { isLastFailure, noteEarlyFailure } from '../load/lifecycle/alerts.js';
import type { FailureCounts } from '../model/run/interventions.js';
import type { Run, Stop } from '../model/run/run.js';
import { locateDataset } from './locate-dataset.js';
import { openBatch } from './open-batch.js';
import { pipelineActivities } from './pipelines.js';
import { profileColumns } from './profile-columns.js';
import { recordActivity } from './record-activity.js';
import { rewriteLedger } from './reset-ledger.js';
import { resolveContract } from './resolve-contract.js';
import { settleReview } from './settle-review.js';
import { submissionActivities } from './submissions.js';
import type {
  PipelineActivities,
  StreamActivities,
  SubmissionActivities,
  UpkeepActivities,
  WeirActivities,
} from './types.js';
import { upkeepActivities } from './upkeep.js';
import { validateDataset } from './validate-dataset.js';
import { writeDataset } from './write-dataset.js';

export const createActivities = (
  services: Services,
): WeirActivities & StreamActivities & PipelineActivities & SubmissionActivities & UpkeepActivities => ({
  resolveContract: (kind, request, start) =>
    withHeartbeat(() =>
      resolveContract(services, kind, request, start ?? {}).catch(async (error: unknown) => {
        if (isLastFailure(error)) await noteEarlyFailure(services, kind, request).catch(() => {});
        throw error;
      }),
    ),
  openBatch: (stream) => withHeartbeat(() => openBatch(services, stream)),
  rewriteLedger: (request) => withHeartbeat(() => rewriteLedger(services, request)),
  locateDataset: (run) => runStep(services, run, locateDataset),
  validateDataset: (run: Run, failures?: FailureCounts) =>
    runStep(services, run, (context) => validateDataset(context, failures)),
  settleReview: (run, decision, by) => runStep(services, run, (context) => settleReview(context, decision, by)),
  profileColumns: (run) => runStep(services, run, profileColumns),
  writeDataset: (run, role) => runStep(services, run, (context) => writeDataset(context, role)),
  recordActivity: ((run: Run, stop?: Stop) => recordActivity(services, run, stop)) as WeirActivities['recordActivity'],
  ...pipelineActivities(services),
  ...submissionActivities(services),
  ...upkeepActivities(services),
});
