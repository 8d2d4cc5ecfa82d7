// Every function that is exported here becomes a workflow type.
export type { WeirActivities } from '../activities/types.js';
export { governedLoad, governedRead, profileDataset, reprocessRejects } from './batch.js';
export { governedPipeline } from './governed-pipeline.js';
export { governedStream, haltSignal, progressQuery, resumeSignal } from './governed-stream.js';
export { resetLedger } from './reset-ledger.js';
export { approveUpdate, denyUpdate, reviewQuery } from './review.js';
export { weirActivityOptions } from './steps.js';
export { sweepSubmissions } from './sweep-submissions.js';
export { maintainDataset, undoLoad } from './upkeep.js';
export { validateSubmission } from './validate-submission.js';
