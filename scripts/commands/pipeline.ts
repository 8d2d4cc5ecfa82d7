import { readDocument } from '../../formats/document.js';
import { isPublished } from '../../model/result/result.js';
import { count, grouped, shorten } from '../../model/text.js';
import type { AssetResult, PipelineResult } from '../../pipeline/model/pipeline.js';
import { drawPipeline, runPipeline } from '../pipeline-file.js';
import { flagKeys, inFile, type RunFlags } from '../request-file.js';
import { cancelled, exitCodeOf } from '../terminal/failure.js';
import { EXIT, printable } from '../terminal/progress.js';
import { hadLanded, nearby, notEnforcedLines } from '../terminal/result.js';
import { table } from '../terminal/table.js';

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

function describePipeline({
  status,
  name,
  loadId,
  dryRun,
  assets,
  notEnforced = [],
  schemaWarnings,
}: PipelineResult): string {
  const notes = assets.flatMap(({ name, reason, findings, landedAt }) =>
    [
      ...(landedAt ? [hadLanded(landedAt)] : []),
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
    ...notEnforcedLines(notEnforced),
    ...assets.flatMap(rowLines),
  ]
    .map(printable)
    .join('\n');
}

interface Options extends RunFlags {
  select?: string[];
  rows?: string;
  graph?: boolean;
}

export default async function pipeline(file: string, options: Options): Promise<number> {
  const { select, rows, graph, json } = options;
  const document = await readDocument(file);
  const keys = {
    ...flagKeys(options, (document.value as { variables?: object } | null)?.variables),
    ...(select && { select }),
    ...(rows && { rows: (await readDocument(rows)).value }),
  };
  if (graph) {
    console.log(await drawPipeline(document, keys));
    return EXIT.ok;
  }
  const result = await runPipeline(document, keys).catch(inFile(file));
  if (!result) throw cancelled();
  const { status, failure, reason: message } = result;
  const error = failure && { type: failure, message };
  console.log(json ? JSON.stringify({ ...result, error }, null, 2) : describePipeline(result));
  if (failure) return exitCodeOf(failure);
  return status === 'block' ? EXIT.blocked : EXIT.ok;
}
