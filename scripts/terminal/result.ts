import { relative } from 'node:path';
import { describeContract, type NotEnforced } from '../../model/contract/contract.js';
import {
  type Detected,
  type Draft,
  describeChanges,
  type Finding,
  type Output,
  type Report,
  type Result,
  type RowCounts,
  type Sample,
  type Status,
  versionLabel,
  writtenVersion,
} from '../../model/result/result.js';
import type { BatchSummary, StreamResult } from '../../model/result/stream.js';
import { count, grouped, quote, some } from '../../model/text.js';
import { printable } from './progress.js';

const MOST_LISTED = 40;
export const HEADLINES: Record<Status, string> = { ok: 'OK', warn: 'WARN', block: 'BLOCKED' };

export function nearby(path: string): string {
  const short = path.startsWith('/') ? relative('', path) : path;
  return short && !short.startsWith('..') ? short : path;
}

const sampleLine = (sample: Sample): string =>
  Object.entries(sample)
    .map(([name, text]) => `${name} = ${text === null ? 'NULL' : quote(text)}`)
    .join(', ');

const findingLines = ({ severity, rule, message, samples }: Finding): string[] => [
  `  ${severity.padEnd(7)}  ${message} [${rule}]`,
  ...[...new Set(samples.map(sampleLine))].map((line) => `           e.g. ${line}`),
];

export function outputLine(output: Output): string {
  const { role, path, table, rows, delivery, repeated } = output;
  const notes = [
    versionLabel(output),
    delivery && 'at least once',
    repeated && 'sent twice, so rows may repeat',
  ].filter(Boolean);
  return `  ${role.padEnd(7)}  ${count(rows, 'row')} to ${table ?? nearby(path ?? '')}${notes.length ? ` (${notes.join('; ')})` : ''}`;
}

const fileLine = ({ path, failedRows }: { path: string; failedRows: number }): string =>
  `  ${nearby(path)}${failedRows ? `: ${count(failedRows, 'row')}` : ''}`;

export function section<Item>(
  title: string,
  items: readonly Item[],
  lines: (item: Item) => string | string[],
  omitted = 0,
): string[] {
  const more = Math.max(items.length - MOST_LISTED, 0) + omitted;
  return items.length
    ? [
        '',
        title,
        ...items.slice(0, MOST_LISTED).flatMap(lines),
        ...(more ? [`  and ${grouped(more)} more, in "weir history --json"`] : []),
      ]
    : [];
}

export const notEnforcedLines = (rules: readonly NotEnforced[]): string[] =>
  section('Not enforced', rules, ({ rule, reason }) => `  ${rule}: ${reason}`);

export const draftLines = ({ kind, id, version, location, changes }: Draft): string[] =>
  section(
    `Draft ${kind} ${id}@${version}${location ? ` in ${nearby(location)}` : ''}`,
    changes,
    (change) => `  ${change}`,
  );

function layoutLine({
  files,
  path,
  encoding,
  sep,
  skipRows,
  rowTag,
  recordPath,
  sheet,
}: Detected['layouts'][number]): string {
  const traits = [
    sheet ? `the sheet ${quote(sheet)}` : encoding,
    sep && !sheet && `separated by ${sep === '\t' ? 'tabs' : quote(sep)}`,
    skipRows && `header on line ${skipRows + 1}`,
    rowTag && `records in <${rowTag}>`,
    recordPath && `records in ${quote(recordPath)}`,
  ];
  return `  ${nearby(path)}${files > 1 ? ` and ${grouped(files - 1)} more` : ''}: ${traits.filter(Boolean).join(', ')}`;
}

const detectedLines = ({ layouts, spellings }: Detected): string[] =>
  section(
    'Read as',
    [
      ...layouts.map(layoutLine),
      ...spellings.map(
        ({ column, spelling, files }) =>
          `  ${quote(column)}: ${spelling}${
            files
              ? ` in ${some(
                  files.map((file) => nearby(file)),
                  3,
                )}`
              : ''
          }`,
      ),
    ],
    (line) => line,
  );

function reportLines(
  title: string,
  { contract, rows, findings, omittedFindings, notEnforced, detected, changes }: Report,
): string[] {
  const warned = rows.warned ? ` (${grouped(rows.warned)} with warnings)` : '';
  return [
    `${title}${contract ? `  ${describeContract(contract)}` : ''}`,
    `${count(rows.read, 'row')} read: ${grouped(rows.valid)} valid${warned}, ${grouped(rows.rejected)} rejected`,
    ...(changes ? [`Keys: ${describeChanges(changes)}`] : []),
    ...(detected ? detectedLines(detected) : []),
    ...section('Findings', findings, findingLines, omittedFindings),
    ...notEnforcedLines(notEnforced),
  ];
}

export const hadLanded = (at: string): string =>
  `was already loaded at ${at.replace(/\.\d+/, '')}, so this run wrote nothing.`;

export function describeResult(result: Result | StreamResult): string {
  const { status, source, reason, outputs, loadId, snapshot, faultyFiles = [], sourceVersion, datasetVersion } = result;
  const { draft, review, dryRun, undelivered, landedAt } = result;
  const ofSource = source ? reportLines(`Source ${HEADLINES[source.status]}`, source) : [];
  return [
    ...ofSource,
    // A blocked source is all that was validated.
    ...(source?.status === 'block' ? [] : [...(source ? [''] : []), ...reportLines(HEADLINES[status], result)]),
    ...section('Files at fault', faultyFiles, fileLine),
    ...section(dryRun ? 'Planned' : landedAt ? 'Loaded before' : 'Written', outputs, outputLine),
    ...(draft ? draftLines(draft) : []),
    '',
    ...('batches' in result
      ? [`${batchesLine(result)}${result.haltedBy ? `; halted by ${result.haltedBy}` : ''}.`]
      : []),
    ...(reason ? [`${reason}${outputs.length || snapshot ? '' : ' Nothing was written.'}`] : []),
    ...(review?.decision === 'approved' ? [`${review.by} approved it under ${review.strategy}: ${review.reason}`] : []),
    ...(dryRun ? ['This was a dry run, which writes and records nothing.'] : []),
    ...(landedAt ? [`This load id ${hadLanded(landedAt)}`] : []),
    ...(undelivered ? [`It is not published to ${undelivered.join(' and ')} yet. The worker's log says why.`] : []),
    ...(sourceVersion ? [`Version of the source: ${sourceVersion}`] : []),
    ...(datasetVersion && !outputs.some((output) => writtenVersion(output)?.version === datasetVersion)
      ? [`Version of the dataset: ${datasetVersion}`]
      : []),
    `Load id: ${loadId}`,
  ]
    .map(printable)
    .join('\n');
}

const split = ({ valid, rejected }: RowCounts): string => `${grouped(valid)} valid, ${grouped(rejected)} rejected`;

const lag = (seconds: number): string => `lag ${seconds.toFixed(1)} s`;

const batchesLine = ({ batches, failedBatches }: StreamResult): string =>
  `${count(batches, 'batch', 'batches')}, ${grouped(failedBatches)} with faulty rows`;

export const totalsLine = (totals: StreamResult): string =>
  `${totals.rerouting ? 'REROUTING  ' : ''}${split(totals.rows)}; ${lag(totals.lagSeconds)}; ${batchesLine(totals)}`;

export const batchLine = ({ number, rows, lagSeconds, rerouted, intervention }: BatchSummary): string =>
  `Batch ${number}: ${split(rows)}${rerouted ? ' (rerouted)' : ''}; ${lag(lagSeconds)}` +
  (intervention ? `; ${intervention.action}: ${intervention.reason}` : '');
