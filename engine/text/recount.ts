import { isDeepStrictEqual } from 'node:util';
import { fileKey } from '../../model/paths.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import { asBadRequest } from '../errors.js';
import { pointedFiles } from '../packed/sheet-form.js';
import { originOf } from '../sources/origins.js';
import { formatEvidence, isText, type PinnedFile, type Snapshot, sourceColumn } from '../sources/snapshot.js';
import { breaksAny } from '../validation/mask.js';
import { namesInSource, type PlannedColumn } from '../validation/matching.js';
import type { ValidationPlan } from '../validation/plan.js';
import { faultyRows, type RowScan, textColumn } from '../validation/row-scan.js';
import { matchedRows } from '../validation/rows.js';
import type { Workspace } from '../workspace.js';
import { chooseFormats, type FileCounts, isNumberFamily, sampledCounts, settledName } from './file-formats.js';
import {
  chooseFormat,
  type FormatChoice,
  type FormatEvidence,
  KINDS,
  type KindCounts,
  listedFormats,
  normalize,
} from './value-formats.js';

/** The formats of values go by a sample, until that leaves a doubt or a cast fails. Then all rows are counted. */

/** The kind of the value in the column `text`. */
export const KIND_OF_TEXT = sql`CASE ${list(
  KINDS.map(([kind, pattern]) => sql`WHEN text RLIKE ${literal(pattern)} THEN ${literal(kind)}`),
  ' ',
)} END`;

/** For each file, the counts of kinds in each of the texts. */
async function countKindsIn(
  { spark }: Workspace,
  snapshot: Snapshot,
  from: Sql,
  texts: Sql[],
  kind = KIND_OF_TEXT,
): Promise<FileCounts[]> {
  const rows = await spark.rows<{ origin: string; at: number; kind: string | null; n: bigint }>(
    sql`SELECT ${originOf(snapshot)} AS origin, at, kind, sum(n) AS n FROM (SELECT ${'files' in snapshot ? sql`file` : sql`NULL`} AS file, at, ${kind} AS kind, count(1) AS n FROM ${from}
      LATERAL VIEW posexplode(array(${list(texts)})) AS at, text WHERE malformed IS NULL AND text IS NOT NULL GROUP BY 1, 2, 3) GROUP BY 1, 2, 3 ORDER BY 1`,
  );
  const seps = new Map(
    (isText(snapshot) ? snapshot.groups : []).flatMap(({ layout, files }) =>
      files.map((at) => [fileKey((snapshot as { files: PinnedFile[] }).files[at] as PinnedFile), layout.table?.sep]),
    ),
  );
  const files = new Map<string, FileCounts>();
  for (const { origin: file, at, kind, n } of rows) {
    const own = files.get(file) ?? { file, sep: seps.get(file), counts: texts.map(() => ({})) };
    if (kind) (own.counts[at] as KindCounts)[kind] = Number(n);
    files.set(file, own);
  }
  return [...files.values()];
}

function openColumns({ snapshot, columns }: ValidationPlan): PlannedColumn[] {
  const evidence = formatEvidence(snapshot);
  const settled = new Set(evidence?.settled);
  return evidence && !evidence.known
    ? columns.filter((column) => column.choice && !settled.has(settledName(column)))
    : [];
}

/** Where the request lists patterns, the kind of a value tells which of them read it. */
function kindIn(evidence: FormatEvidence, columns: PlannedColumn[]): Sql {
  const listed = columns.flatMap(({ shape, type }, at) => {
    const reads = listedFormats(evidence, shape.family).map(
      (date) => sql`int(${normalize(sql`text`, { date }, type)} IS NOT NULL)`,
    );
    return reads.length > 1
      ? sql`WHEN at = ${literal(at)} THEN concat(${list(reads.map((read) => sql`string(${read})`))})`
      : [];
  });
  return listed.length ? sql`CASE ${list(listed, ' ')} ELSE ${KIND_OF_TEXT} END` : KIND_OF_TEXT;
}

const reading = ({ spelling, exceptions, doubt }: FormatChoice = {}): unknown => ({ spelling, exceptions, doubt });

const pointedIn = (snapshot: Snapshot, column: PlannedColumn): string[] =>
  isNumberFamily(column.shape.family) ? pointedFiles(snapshot, namesInSource(column)) : [];

/** A workbook's number cell of 1.234 is that, so no texts with decimal commas in its column can outvote it. */
function countNumberCells(snapshot: Snapshot, columns: PlannedColumn[], files: FileCounts[]): void {
  for (const [at, column] of columns.entries()) {
    const pointed = new Set(pointedIn(snapshot, column));
    for (const { file, counts } of files) {
      const { dotThree: _cells, comma = 0, point = 1, ...rest } = counts[at] ?? {};
      if (pointed.has(file)) counts[at] = { ...rest, point: point + comma };
    }
  }
}

/** Settles these columns by all rows. The numbers of a file go together, since one column can decide another. */
async function settle(
  workspace: Workspace,
  plan: ValidationPlan,
  given: PlannedColumn[],
): Promise<{ snapshot: Snapshot; hasChanged: boolean }> {
  const { snapshot } = plan;
  const evidence = formatEvidence(snapshot) as FormatEvidence;
  const hasNumbers = given.some(({ shape }) => isNumberFamily(shape.family));
  const columns = openColumns(plan).filter(
    (column) => given.includes(column) || (hasNumbers && isNumberFamily(column.shape.family)),
  );
  const texts = columns.map(({ source }) => sourceColumn(source?.index ?? 0));
  const kind = kindIn(evidence, columns);
  const counting = countKindsIn(workspace, snapshot, matchedRows(workspace, plan), texts, kind);
  const files = await (kind === KIND_OF_TEXT ? counting : counting.catch(asBadRequest('source.options')));
  countNumberCells(snapshot, columns, files);
  const choices = chooseFormats(
    evidence,
    columns.map(({ shape }) => shape.family),
    files,
  );
  const spellings = {
    ...evidence,
    settled: [...evidence.settled, ...columns.map(settledName)],
    choices: [...(evidence.choices ?? []), ...choices],
  };
  const hasChanged = columns.some(({ choice }, at) => !isDeepStrictEqual(reading(choice), reading(choices[at])));
  return { snapshot: { ...snapshot, spellings } as Snapshot, hasChanged };
}

/** Before a row scan: looks at all rows of the columns that the sample left in doubt. Undefined when there are none. */
export async function redetectUnclearFormats(
  workspace: Workspace,
  plan: ValidationPlan,
): Promise<Snapshot | undefined> {
  const open = openColumns(plan).filter(
    (column) => column.choice?.doubt || column.choice?.isThin || pointedIn(plan.snapshot, column).length,
  );
  return open.length ? (await settle(workspace, plan, open)).snapshot : undefined;
}

/** Values that failed their cast may be strays, or the sample may have held the strays, or been of another file. */
export async function redetectFormats(workspace: Workspace, rowScan: RowScan): Promise<Snapshot | undefined> {
  const { plan } = rowScan;
  const { snapshot, columns, rules } = plan;
  const evidence = formatEvidence(snapshot);
  const open = new Set(openColumns(plan));
  const failed = rules.flatMap(({ check, members: [[name] = ['']] }, rule) => {
    const index =
      check.kind === 'type' && rowScan.failedRows[rule] ? columns.findIndex((column) => column.name === name) : -1;
    const column = columns[index];
    return column && open.has(column)
      ? { column, text: sql`IF(${breaksAny([rule])}, ${textColumn(index)}, NULL)` }
      : [];
  });
  if (!evidence || failed.length === 0) return undefined;
  const faults = await countKindsIn(
    workspace,
    snapshot,
    faultyRows(workspace, rowScan),
    failed.map(({ text }) => text),
  );
  const isOneFile = !evidence.isPooled && (!('files' in snapshot) || snapshot.files.length === 1);
  // In one file, the sample's values and all the failed ones: if even that does not outvote the format, all rows will not.
  const outvoted = failed.flatMap(({ column }, at) =>
    faults.some(({ counts: { [at]: failures = {} }, sep = evidence.sep }) => {
      const counts = { ...(isOneFile && sampledCounts(evidence, column)), ...failures };
      const { spelling, doubt } = chooseFormat({ ...evidence, sep }, counts, column.shape.family);
      return Object.keys(failures).length > 0 && (doubt || !isDeepStrictEqual(spelling, column.choice?.spelling));
    })
      ? column
      : [],
  );
  const settled = outvoted.length ? await settle(workspace, plan, outvoted) : undefined;
  return settled?.hasChanged ? settled.snapshot : undefined;
}
