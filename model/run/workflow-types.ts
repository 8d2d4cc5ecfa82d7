export const WORKFLOW_TYPES: readonly string[] = [
  'governedLoad',
  'governedRead',
  'governedStream',
  'governedPipeline',
  'reprocessRejects',
  'resetLedger',
  'undoLoad',
  'maintainDataset',
  'profileDataset',
  'validateSubmission',
  'sweepSubmissions',
];
