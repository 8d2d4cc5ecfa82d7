import type { SubmissionResult, SweepResult } from '../../dve/model/submission.js';
import type { RunRecord } from '../../governance/records.js';
import { count, grouped } from '../../model/text.js';
import { printable } from './progress.js';
import { HEADLINES, nearby, notEnforcedLines, outputLine, section } from './result.js';
import { table } from './table.js';

const statisticsLine = ({ statistics: s }: SubmissionResult): string =>
  [
    count(s.submissionRejections, 'file rejection'),
    count(s.recordRejections, 'record rejection'),
    count(s.warnings, 'warning'),
  ].join(', ');

const stagesLine = ({ stages }: SubmissionResult): string =>
  stages.map(({ stage, status }) => `${stage} ${status}`).join(', ');

export function describeSubmission(result: SubmissionResult): string {
  const { status, dataset, rows, findings, outputs, reason, report, loadId, omittedFindings } = result;
  const left = result.submissionResult ? `, ${grouped(rows.rejected)} rejected` : '';
  return [
    `${HEADLINES[status]}  ${dataset}: ${count(rows.read, 'record')}${left}; ${statisticsLine(result)}`,
    ...section(
      'Messages',
      findings,
      ({ severity, failedRows, rule, message }) =>
        `  ${severity.padEnd(7)}  ${grouped(failedRows || 1)} × ${message} [${rule}]`,
      omittedFindings,
    ),
    ...notEnforcedLines(result.notEnforced),
    ...section('Written', outputs, outputLine),
    '',
    ...(reason ? [reason] : []),
    report ? `The sender's report is ${nearby(report)}` : `Stages so far: ${stagesLine(result)}`,
    `Load id: ${loadId}`,
  ]
    .map(printable)
    .join('\n');
}

export function describeSweep({ submissions, waiting, notEnforced = [] }: SweepResult): string {
  const rows = submissions.map(({ file, status, folder, reason }) => [
    nearby(file),
    status,
    folder ? nearby(folder) : '-',
    reason ?? '',
  ]);
  return [
    ...(rows.length ? table([['File', 'Status', 'Moved to', ''], ...rows]) : ['No pair of files is ready.']),
    ...section('Waiting for their other half', waiting, (file) => `  ${nearby(file)}`),
    ...notEnforcedLines(notEnforced),
  ]
    .map(printable)
    .join('\n');
}

/** For a history: who sent what, and how far it got. */
export function submissionLines(runs: RunRecord[]): string[] {
  const submissions = runs.filter(({ kind }) => kind === 'submission') as (RunRecord & SubmissionResult)[];
  return section('Submissions', submissions, (run) => {
    const { file_name: name, file_extension: extension, submitting_org: sender } = run.metadata;
    const file = [name, extension].filter(Boolean).join('.');
    return [
      `  ${run.loadId}: ${file}${sender ? ` from ${sender}` : ''}, ${run.submissionResult ?? 'no result yet'}`,
      `    ${statisticsLine(run)}`,
      `    ${stagesLine(run)}`,
    ];
  });
}
