import type { ContractName, NotEnforced } from '../contract/contract.js';
import type { Severity } from '../contract/rules.js';
import type { FormatWith } from '../formats.js';
import type { PipelineContext } from '../request/governance-keys.js';
import type { Decision } from '../run/interventions.js';
import { count, grouped } from '../text.js';
import type { JudgedFigure } from '../watch/judge.js';

export type Status = 'ok' | 'warn' | 'block';

/** `all` holds every row, faulty or not. `released` lists the rejects that reprocessing let through. `events` are those of a change feed. */
export type OutputRole = 'valid' | 'reject' | 'all' | 'released' | 'events';

/** True for the output that goes to the target itself. */
export const isPublished = ({ role }: { role: OutputRole }): boolean => role === 'valid' || role === 'all';

export interface RowCounts {
  read: number;
  valid: number;
  /** Rows with an error, under every strategy. */
  rejected: number;
  /** Valid rows with a warning. */
  warned: number;
}

/** The rule's columns and the primary key of one faulty row, as the source wrote them. */
export type Sample = Record<string, string | null>;

export interface Finding {
  rule: string;
  column?: string;
  severity: Severity;
  /** 0 for a finding about the dataset as a whole. */
  failedRows: number;
  message: string;
  samples: Sample[];
}

export const datasetFinding = (rule: string, severity: Severity, message: string, column?: string): Finding => ({
  rule,
  column,
  severity,
  failedRows: 0,
  message,
  samples: [],
});

/** How text files were read, under the names of the options that would say the same. */
export interface Detected {
  /** One entry for each way, of up to 20. */
  layouts: {
    files: number;
    /** The first of them. */
    path: string;
    encoding: string;
    multiLine: boolean;
    sep?: string;
    escape?: string;
    skipRows?: number;
    rowTag?: string;
    /** Of a workbook. */
    sheet?: string;
    recordPath?: string;
  }[];
  /**
   * The columns that are not in ISO 8601 or plain numbers, each with a date pattern, `1.234,5` or `1,234.5`. An entry
   * with `files` is for those that differ from the rest, and may be `ISO 8601` or `1234.5`.
   */
  spellings: { column: string; spelling: string; files?: string[] }[];
}

/** A column, with Spark's type as JSON. */
export interface ColumnType {
  name: string;
  type: string;
}

/** A column that a load gave its rejects. */
export interface RejectColumn {
  name: string;
  /** Where the reject table has it under another name. */
  storedAs?: string;
  /** Of a merge: the files that lacked it. An empty text stands for the whole source. */
  lackedBy?: string[];
}

export interface Output {
  role: OutputRole;
  path?: string;
  table?: string;
  rows: number;
  /** The Delta version that holds the rows. */
  version?: number;
  /** The Iceberg snapshot that holds the rows. It is text, since it does not fit a number. */
  snapshotId?: string;
  /** Present where the sink has no transaction ids, and so cannot promise that the rows land once. */
  delivery?: 'at-least-once';
  /** An earlier try was lost with its outcome unknown, so some rows may be there twice. */
  repeated?: true;
}

/** What was found in one dataset. */
export interface Report {
  contract?: ContractName;
  rows: RowCounts;
  findings: Finding[];
  /** Findings that would not fit in a workflow's result. The record has them all. */
  omittedFindings?: number;
  /** The names of the rules that were validated and hold. */
  passed?: string[];
  notEnforced: NotEnforced[];
  detected?: Detected;
  /** Of a change feed. */
  changes?: ChangeCounts;
  watch?: Watched;
}

/** What `watch` made of a load. */
export interface Watched {
  /** Where the load stands among the others, in ISO 8601. */
  at: string;
  /** Its rows, its share of rejects, and up to 20 figures of columns that are unusual. */
  figures: JudgedFigure[];
}

export const UNUSUAL = 'unusual_';

export const unusualFindings = ({ findings = [], watch }: Partial<Report>): Finding[] =>
  findings.filter(({ rule, failedRows }) => watch && rule.startsWith(UNUSUAL) && failedRows === 0);

/** Each key of a load counts once. It is `late` where the table had a later event, and so stays as it is. */
export type ChangeCounts = Record<'inserted' | 'updated' | 'deleted' | 'unchanged' | 'late', number>;

export const describeChanges = (changes: ChangeCounts): string =>
  Object.entries(changes)
    .map(([kind, keys]) => `${grouped(keys)} ${kind}`)
    .join(', ');

export interface Undone {
  /** In ISO 8601. */
  at: string;
  by: string;
  reason?: string;
}

/** Names pinned rows. A later request reads the very same ones as `source.snapshot`. */
export interface SnapshotSummary {
  id: string;
  format: string;
  version?: number;
  snapshotId?: string;
  files?: number;
}

export interface Result extends Report {
  status: Status;
  loadId: string;
  /** The id under which the run is recorded. */
  dataset?: string;
  /** The version that a read has read or a load has written, where the dataset has versions. */
  datasetVersion?: string;
  /** The version that a load has read. */
  sourceVersion?: string;
  /** Why the run is blocked. */
  reason?: string;
  outputs: Output[];
  /** Of a load whose source has a contract of its own. */
  source?: Report & { status: Status };
  /** Of a read. */
  snapshot?: SnapshotSummary;
  /** Of an incremental load or a stream: up to 20 files that have faulty rows or that blocked it. */
  faultyFiles?: { path: string; failedRows: number }[];
  /** Of one batch of a stream. */
  batch?: Batch;
  /** The ports that the request named. */
  input?: PortName;
  output?: PortName;
  draft?: Draft;
  review?: Review;
  pipelineContext?: PipelineContext;
  /** Nothing was written or recorded, and `outputs` are those that were planned. */
  dryRun?: true;
  /** The load id had landed, so nothing was written now. All but a warning `source.changed` is of that first run. */
  replayed?: true;
  /** When that was, in ISO 8601. */
  landedAt?: string;
  /** In the record of a load that was taken back. */
  undone?: Undone;
  /** Where the run could not be published yet. The workers go on trying. */
  undelivered?: string[];
}

export interface PortName {
  product: string;
  version: string;
  port: string;
}

/** A version that waits in the catalogue for a steward. */
export interface Draft {
  kind: 'contract' | 'product';
  id: string;
  version: string;
  /** Its file or URL. */
  location?: string;
  changes: string[];
}

/** A steward's decision. */
export interface Review {
  decision: 'approved' | 'denied';
  /** Absent when the time ran out. */
  by?: string;
  reason: string;
  /** Under which an approved run went on. */
  strategy?: string;
  /** In ISO 8601. */
  at: string;
}

export interface Batch {
  stream: string;
  number: number;
  /** When the oldest of its rows reached the source, in ISO 8601. */
  arrivedAt?: string;
  /** All its rows went to the rejects. */
  rerouted?: true;
  intervention?: Decision;
}

export const NO_ROWS: RowCounts = { read: 0, valid: 0, rejected: 0, warned: 0 };

export const emptyResult = (loadId: string): Result => ({
  status: 'ok',
  loadId,
  rows: NO_ROWS,
  findings: [],
  notEnforced: [],
  outputs: [],
});

/** A batch in which there was nothing to load or to report. */
export const isIdle = ({ batch, rows, findings, status }: Result): boolean =>
  batch !== undefined && status === 'ok' && rows.read === 0 && findings.length === 0;

export const hasLanded = ({ status }: { status: string }): boolean => status === 'ok' || status === 'warn';

/** How the message of a row rule's finding starts. A stream puts its total in that place. */
export const inRows = (failedRows: number): string => `In ${count(failedRows, 'row')}`;

export const isDatasetError = ({ severity, failedRows }: Finding): boolean => severity === 'error' && failedRows === 0;

/** The table version that holds an output's rows. Each table format has a field of its own for it. */
export function writtenVersion({
  version,
  snapshotId,
}: Partial<Output> = {}): { format: FormatWith<'versioned'>; version: string } | undefined {
  if (snapshotId !== undefined) return { format: 'iceberg', version: snapshotId };
  return version === undefined ? undefined : { format: 'delta', version: String(version) };
}

/** The other way round. */
export const versionField = (
  format: FormatWith<'versioned'>,
  version: string,
): Pick<Output, 'version' | 'snapshotId'> =>
  ({ delta: { version: Number(version) }, iceberg: { snapshotId: version } })[format];

export const versionLabel = ({ version, snapshotId }: Partial<Output>): string | undefined =>
  snapshotId ? `snapshot ${snapshotId}` : version === undefined ? undefined : `version ${version}`;

/** Of the source's contract and of the target's. A run that stopped early has neither. */
export const allNotEnforced = ({
  source,
  notEnforced = [],
}: Partial<Pick<Result, 'source' | 'notEnforced'>>): NotEnforced[] => [
  ...(source?.notEnforced ?? []),
  // A blocked source's report is the run's too.
  ...(source?.status === 'block' ? [] : notEnforced),
];
