// Every function that is exported here becomes a workflow type.
export type { WeirActivities } from '../activities/types.js';
export { governedLoad, reprocessRejects } from './governed-load.js';
export { governedPipeline } from './governed-pipeline.js';
export { governedRead } from './governed-read.js';
export { governedStream, haltSignal, progressQuery, resumeSignal } from './governed-stream.js';
export { profileDataset } from './profile-dataset.js';
export { approveUpdate, denyUpdate, reviewQuery } from './review.js';
export { weirActivityOptions } from './run.js';
export { sweepSubmissions } from './sweep-submissions.js';
export { validateSubmission } from './validate-submission.js';
