import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Owner } from '../../governance/tables.js';
import type { Output } from '../../model/result/result.js';
import { count } from '../../model/text.js';
import type { Dischema } from '../model/dischema.js';
import { findingOf, STAGES, type Stage, type Tally, total } from '../model/feedback.js';
import type { Metadata, Submission, SubmissionResult } from '../model/submission.js';

/** What every step of one run finds in the store, under its hash. */
export interface SubmissionPlan {
  request: Submission;
  dischema: Dischema;
  loadId: string;
  metadata: Metadata;
  /** The dataset that the statistics count. */
  main: string;
  /** The Spark session in which its jobs run. */
  session: string;
  owner: Owner;
  startedAt: string;
}

export interface StageOutcome {
  tallies?: Tally[];
  /** By dataset. */
  records?: Record<string, number>;
  entities?: Record<string, number>;
  outputs?: Output[];
  /** Of the main dataset's records. */
  rejected?: number;
  warned?: number;
  /** Why there is no verdict. */
  failure?: string;
  report?: string;
}

/** What the output folder says of itself, so that a later run can go on from a stage. */
export interface State {
  format: 1;
  loadId: string;
  owner: Owner;
  /** Its name alone, since a sweep moves it. */
  file: string;
  /** Of the file's bytes. Release 0.1.0 kept none. */
  digest?: string;
  metadata: Metadata;
  /** Of the datasets that the stored entities follow. */
  contractHash: string;
  stages: Partial<Record<Stage, StageOutcome & SubmissionResult['stages'][number]>>;
}

/** What each stage leaves in the output folder, beside its messages. */
export const FOLDERS: Record<Stage, string[]> = {
  file_transformation: ['transform'],
  data_contract: ['data_contract'],
  business_rules: ['business_rules', 'rejects', 'processing_errors'],
  error_report: ['error_reports', 'audit/error_aggregates.parquet'],
};
export const WORK = 'work';

export const messagesFile = (out: string, stage: Stage): string => join(out, 'errors', `${stage}_errors.jsonl`);
const stateFile = (out: string): string => join(out, 'audit', 'submission.json');

export const readState = (out: string): Promise<State | undefined> =>
  readFile(stateFile(out), 'utf8')
    .then(JSON.parse)
    .catch(() => undefined);

export async function saveState(out: string, state: State): Promise<void> {
  await writeFile(`${stateFile(out)}.new`, JSON.stringify(state));
  await rename(`${stateFile(out)}.new`, stateFile(out));
}

export const talliesOf = ({ stages }: State): Tally[] => STAGES.flatMap((stage) => stages[stage]?.tallies ?? []);

export function resultOf({ loadId, metadata, main, dischema }: SubmissionPlan, state: State): SubmissionResult {
  const tallies = talliesOf(state);
  const done = STAGES.flatMap((stage) => state.stages[stage] ?? []);
  const merged: StageOutcome = Object.assign({}, ...done);
  const { records, entities = {}, outputs = [], rejected = 0, warned = 0, failure, report } = merged;
  const statistics = {
    records: records?.[main] ?? 0,
    submissionRejections: total(tallies, 'File Rejection'),
    recordRejections: total(tallies, 'Record Rejection'),
    warnings: total(tallies, 'Warning'),
  };
  const { records: read, submissionRejections, recordRejections } = statistics;
  const cause = tallies.find(({ type }) => type === 'File Rejection');
  const rejection =
    cause && `The file is rejected, with ${count(submissionRejections, 'message')}: ${findingOf(cause).message}`;
  const rejections = submissionRejections + recordRejections;
  const verdict = failure ? 'processing_failed' : rejections ? 'validation_failed' : 'success';
  return {
    status: failure || cause ? 'block' : tallies.length || rejected ? 'warn' : 'ok',
    loadId,
    dataset: metadata.dataset_id ?? main,
    reason: failure ?? rejection,
    submissionResult: state.stages.business_rules || failure || cause ? verdict : undefined,
    rows: { read, valid: read - rejected, rejected, warned },
    entities,
    statistics,
    metadata,
    outputs,
    report,
    stages: done.map(({ stage, status, finishedAt }) => ({ stage, status, finishedAt })),
    findings: tallies.map(findingOf),
    notEnforced: dischema.notEnforced,
  };
}
