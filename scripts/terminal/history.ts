import type { RunRecord } from '../../governance/records.js';
import type { Draft } from '../../model/result/result.js';
import type { Trend } from '../../model/result/trends.js';
import { grouped } from '../../model/text.js';
import { printable } from './progress.js';
import { draftLines } from './result.js';
import { submissionLines } from './submission.js';
import { table } from './table.js';

export interface History {
  dataset: string;
  /** The newest first. */
  runs: RunRecord[];
  drafts: Draft[];
  rules: Trend[];
}

const HEADER = [
  'Started (UTC)',
  'Kind',
  'Status',
  'Contract',
  'Read',
  'Valid',
  'Rejected',
  'Written',
  'Version',
  'Load id',
];

const cellsOf = ({ status, review, rows, ...run }: RunRecord): string[] => [
  run.startedAt.slice(0, 19).replace('T', ' '),
  run.kind,
  review ? `${status} (${review.decision}${review.by ? ` by ${review.by}` : ''})` : status,
  run.contract?.version ?? '-',
  ...[rows?.read, rows?.valid, rows?.rejected].map((n) => (n === undefined ? '-' : grouped(n))),
  run.outputs.map(({ role }) => role).join(', ') || '-',
  run.datasetVersion ?? '-',
  run.loadId,
];

const SHOWN_RUNS = 20;

const trendCells = ({ rule, failedRows, broken }: Trend): string[] => [
  `  ${rule}`,
  ...failedRows.map((n, at) => (n === null ? '-' : n === 0 && broken[at] ? 'x' : grouped(n))).slice(-SHOWN_RUNS),
];

export function describeHistory({ runs, drafts, rules }: History): string {
  const trends = rules.filter(({ broken }) => broken.includes(true));
  return [
    ...table([HEADER, ...runs.map(cellsOf)]),
    ...(trends.length
      ? ['', 'Faulty rows by rule, the oldest run first (x: the dataset as a whole)', ...table(trends.map(trendCells))]
      : []),
    ...submissionLines(runs),
    ...drafts.flatMap(draftLines),
  ]
    .map(printable)
    .join('\n');
}
