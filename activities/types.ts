import type { SubmissionRequest, SubmissionResult, SweepRequest } from '../dve/model/submission.js';
import type { Landing, Pair } from '../dve/stages/landing.js';
import type { OpenedSubmission } from '../dve/stages/open.js';
import type { AnyRequest, Kind, LoadRequest } from '../model/request/request.js';
import type { ResetRequest, ResetResult } from '../model/request/reset.js';
import type { MaintainRequest, MaintainResult, UndoRequest, UndoResult } from '../model/request/upkeep.js';
import type { Profile } from '../model/result/profile.js';
import type { Output, OutputRole, Result, Review } from '../model/result/result.js';
import type { FailureCounts } from '../model/run/interventions.js';
import type { Approval, Located, Plan, Resolution, Run, Start, Stop } from '../model/run/run.js';
import type { OpenedAsset } from '../pipeline/asset-request.js';
import type { PipelineCheck } from '../pipeline/check.js';
import type { PipelineRequest } from '../pipeline/model/pipeline.js';
import type { PipelineSummary } from '../pipeline/model/result.js';
import type { Previews } from '../pipeline/preview.js';

/** The steps, in their order. Each is safe to retry. */
export interface WeirActivities {
  resolveContract(kind: Kind, request: AnyRequest, start?: Start): Promise<Resolution>;
  locateDataset(run: Run): Promise<Located>;
  validateDataset(run: Run): Promise<Plan>;
  /** For a plan with `review`: gives the plan that follows from a decision. Without `by` the time has run out. */
  settleReview(run: Run, decision: Review['decision'], by?: Approval): Promise<Plan>;
  /** In place of `validateDataset`, for the kind `profile`. */
  profileColumns(run: Run): Promise<Profile>;
  writeDataset(run: Run, role: OutputRole): Promise<Output>;
  recordActivity(run: Run): Promise<Result>;
  /** After a failure or a cancel: stops the load's Spark jobs and records what had landed. */
  recordActivity(run: Run, stop: Stop): Promise<undefined>;
}

export interface StreamActivities {
  /** Does for a stream's next batch what `resolveContract` does for a load. */
  openBatch(stream: Run): Promise<Run>;
  validateDataset(batch: Run, failures: FailureCounts): Promise<Plan>;
  rewriteLedger(request: ResetRequest): Promise<ResetResult>;
}

export interface UpkeepActivities {
  takeLoadBack(request: UndoRequest): Promise<UndoResult>;
  maintainTables(request: MaintainRequest): Promise<MaintainResult>;
}

export interface SubmissionActivities {
  openSubmission(request: SubmissionRequest, start: Start): Promise<OpenedSubmission>;
  transformFile(plan: string): Promise<void>;
  applyDataContract(plan: string): Promise<void>;
  applyBusinessRules(plan: string): Promise<void>;
  /** Returns the loads that publish an accepted file, by entity. */
  writeErrorReport(plan: string): Promise<Record<string, LoadRequest>>;
  /** With `stop`, it first ends the submission's Spark jobs. */
  recordSubmission(plan: string, published: Record<string, Result>, stop?: Stop): Promise<SubmissionResult>;
  listLanding(request: SweepRequest): Promise<Landing>;
  /** Returns the folder that the files went to. With `reason` they are dead letters. */
  shelvePair(pair: Pair, reason?: string): Promise<string>;
}

export interface PipelineActivities {
  checkPipeline(request: PipelineRequest, start: Start): Promise<PipelineCheck>;
  openAsset(plan: string, name: string): Promise<OpenedAsset>;
  closePipeline(plan: string, summary: PipelineSummary): Promise<Previews>;
}
