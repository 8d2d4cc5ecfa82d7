import { isPublished } from '../../model/result/result.js';
import { count, grouped, shorten } from '../../model/text.js';
import type { AssetResult, PipelineResult } from '../../pipeline/model/pipeline.js';
import { printable } from './progress.js';
import { nearby } from './result.js';
import { table } from './table.js';

const SHOWN_ROWS = 10;

function cellsOf({ name, status, rows, outputs }: AssetResult): string[] {
  const { path, table: catalogued = '' } = outputs.find(isPublished) ?? {};
  const counts = status === 'skipped' || status === 'failed' ? ['', ''] : [rows.valid, rows.rejected].map(grouped);
  return [name, status, ...counts, path ? nearby(path) : catalogued];
}

function rowLines({ name, data = [] }: AssetResult): string[] {
  const text = (value: unknown): string =>
    printable(shorten(typeof value === 'string' ? value : JSON.stringify(value), 30));
  const rows = data.slice(0, SHOWN_ROWS).map((row) => Object.values(row).map(text));
  return data[0] ? ['', `${name}:`, ...table([Object.keys(data[0]), ...rows]).map((line) => `  ${line}`)] : [];
}

export function describePipeline({ status, name, loadId, dryRun, assets, schemaWarnings }: PipelineResult): string {
  const notes = assets.flatMap(({ name, reason, findings }) =>
    [
      ...findings.map(({ rule, message }) => `${rule}: ${message}`),
      ...(reason && !findings.some(({ message }) => message === reason) ? [reason] : []),
    ].map((note) => `${name}: ${note}`),
  );
  const remarks = [...notes, ...schemaWarnings.map(({ message }) => `warning: ${message}`)];
  return [
    `${status === 'block' ? 'BLOCKED' : status.toUpperCase()}  ${name}: ${count(assets.length, 'asset')}, ${dryRun ? 'in a dry run' : `as the load ${loadId}`}`,
    '',
    ...table([['Asset', 'Status', 'Valid', 'Rejected', dryRun ? '' : 'Place'], ...assets.map(cellsOf)]),
    ...(remarks.length ? ['', ...remarks] : []),
    ...assets.flatMap(rowLines),
  ]
    .map(printable)
    .join('\n');
}
