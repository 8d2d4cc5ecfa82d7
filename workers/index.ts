export type { WeirActivities } from '../activities/types.js';
export type { SubmissionRequest, SubmissionResult, SweepRequest, SweepResult } from '../dve/model/submission.js';
export { fromSparkSchema, type SparkSchema, toSparkSchema } from '../formats/spark-schema.js';
export type { CheckFunction } from '../model/contract/rules.js';
export { compareSchemas, type SchemaField, type SchemaProblem, schemaOf } from '../model/contract/schemas.js';
export type { Location, Locator } from '../model/request/locators.js';
export type {
  LoadRequest,
  ProfileRequest,
  ReadRequest,
  ReprocessRequest,
  StreamRequest,
} from '../model/request/request.js';
export type { ResetRequest, ResetResult } from '../model/request/reset.js';
export type { MaintainRequest, MaintainResult, UndoRequest, UndoResult } from '../model/request/upkeep.js';
export type { ProfileResult } from '../model/result/profile.js';
export type {
  ChangeCounts,
  Finding,
  Output,
  OutputRole,
  Result,
  RowCounts,
  SnapshotSummary,
  Status,
} from '../model/result/result.js';
export type { StreamResult } from '../model/result/stream.js';
export type { Intervention } from '../model/run/interventions.js';
export type { Approval, Denial, Located, PendingReview, Plan, Resolution, Run, Start, Stop } from '../model/run/run.js';
export type { CustomStrategy } from '../model/run/strategies.js';
export type { AssetResult, ExpectationReport, PipelineRequest, PipelineResult } from '../pipeline/model/pipeline.js';
export type { SparkHeaders } from '../spark/credentials.js';
export type { WeirOptions } from './config.js';
export { FAILURE_CONVERTER_PATH } from './encoded-failures.js';
export { WeirPlugin } from './plugin.js';
