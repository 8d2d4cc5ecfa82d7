/** What Temporal's UI and the terminal say of runs. */

export const SEARCH_ATTRIBUTES = { dataset: 'WeirDataset', contract: 'WeirContract', status: 'WeirStatus' } as const;

/** What a run is about, as its first step finds it. */
export interface Subject {
  loadId: string;
  dataset: string;
  contract?: string;
  /** The worker has been told that the namespace has the search attributes. */
  isSearchable?: boolean;
}

const STEPS: Record<string, string> = {
  resolveContract: 'Resolving the contract',
  openBatch: 'Opening a batch',
  locateDataset: 'Pinning the source',
  validateDataset: 'Validating',
  settleReview: 'Carrying out the decision',
  profileColumns: 'Profiling',
  writeDataset: 'Writing',
  rewriteLedger: 'Resetting the ledger',
  takeLoadBack: 'Taking the load back',
  maintainTables: 'Compacting and vacuuming',
  checkPipeline: 'Checking the pipeline',
  openAsset: 'Opening an asset',
  closePipeline: 'Clearing away the views',
  openSubmission: 'Checking the dischema',
  transformFile: 'Reading the file',
  applyDataContract: 'Applying the contract',
  applyBusinessRules: 'Applying the rules',
  writeErrorReport: 'Writing the report',
  listLanding: 'Looking for pairs of files',
  shelvePair: 'Moving a pair of files',
};

export const isStep = (activity: string): boolean =>
  Object.hasOwn(STEPS, activity) || /^record(Activity|Submission)$/.test(activity);

export const stepLabel = (activity: string): string =>
  STEPS[activity] ?? (activity.startsWith('record') ? 'Recording' : 'Working');

/** The UI reads Markdown, in which users' text has to stay text. */
export const plain = (text: string): string => text.replace(/[\\`*_[\]<>&|~!#]/g, '\\$&').replace(/\s+/g, ' ');
