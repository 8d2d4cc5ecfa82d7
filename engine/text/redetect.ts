import { isDeepStrictEqual } from 'node:util';
import { columnKey } from '../../model/contract/contract.js';
import { fileKey, pathOfUri } from '../../model/paths.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import { booleanOption } from '../sources/options.js';
import { snapshotRows } from '../sources/pin.js';
import { formatEvidence, isText, type Snapshot, sourceColumn } from '../sources/snapshot.js';
import { breaksAny } from '../validation/mask.js';
import { type PlannedColumn, RECORD_RULES, type ValidationPlan } from '../validation/plan.js';
import { faultyRows, type RowScan, textColumn } from '../validation/row-scan.js';
import type { Workspace } from '../workspace.js';
import { miscounted } from './csv.js';
import { entire, grammarOf } from './grammar.js';
import { groupsWhere, relaid, type TextSnapshot } from './layout.js';
import { REPLACEMENT } from './lines.js';
import { surveyEncodings } from './survey.js';
import { chooseFormat, type FormatEvidence, KINDS, type KindCounts, kindCounts } from './value-formats.js';

/**
 * Detection goes by a sample, which can mislead. Here the row scan, which has seen every row, corrects it, and `validate`
 * starts over with the corrected snapshot. That ends because every correction is one-way: a file turns multi-line or
 * changes its encoding once, and between two such changes a column's formats are counted once. Keep new ones so.
 */

/** More passes than those corrections can take. */
export const mostPasses = (snapshot: Snapshot): number =>
  (2 * (isText(snapshot) ? snapshot.files.length : 0) + 2) * (snapshot.columns.length + 2);

/** The kind of the value in the column `text`. */
export const KIND_OF_TEXT = sql`CASE ${list(
  KINDS.map(([kind, pattern]) => sql`WHEN text RLIKE ${literal(pattern)} THEN ${literal(kind)}`),
  ' ',
)} END`;

/** The counts of kinds for each of the texts. */
async function countKindsIn({ spark }: Workspace, from: Sql, texts: Sql[]): Promise<KindCounts[]> {
  const rows = await spark.rows<{ at: number; kind: string | null; n: bigint }>(
    sql`SELECT at, ${KIND_OF_TEXT} AS kind, count(1) AS n FROM ${from}
      LATERAL VIEW posexplode(array(${list(texts)})) AS at, text WHERE malformed IS NULL AND text IS NOT NULL GROUP BY 1, 2`,
  );
  const counts = texts.map((): KindCounts => ({}));
  for (const { at, kind, n } of rows) if (kind) (counts[at] as KindCounts)[kind] = Number(n);
  return counts;
}

const keyOf = ({ source }: PlannedColumn): string => columnKey(source?.name ?? '');

const isOpen = ({ settled, known }: FormatEvidence, column: PlannedColumn): boolean =>
  !known && column.choice !== undefined && !settled.includes(keyOf(column));

/** The snapshot with the formats of these columns counted over all rows. */
async function countFormats(
  workspace: Workspace,
  snapshot: Snapshot,
  evidence: FormatEvidence,
  columns: PlannedColumn[],
): Promise<Snapshot> {
  const texts = columns.map(({ source }) => sourceColumn(source?.index ?? 0));
  const counted = await countKindsIn(workspace, snapshotRows(workspace, snapshot), texts);
  const keys = columns.map(keyOf);
  const tallies = { ...evidence.tallies, ...Object.fromEntries(keys.map((key, at) => [key, counted[at] ?? {}])) };
  return { ...snapshot, spellings: { ...evidence, tallies, settled: [...evidence.settled, ...keys] } } as Snapshot;
}

/** Before a row scan: looks at all rows of the columns that the sample left in doubt. Undefined when there are none. */
export async function redetectUnclearFormats(
  workspace: Workspace,
  { snapshot, columns }: ValidationPlan,
): Promise<Snapshot | undefined> {
  const evidence = formatEvidence(snapshot);
  const open = columns.filter(
    (column) => evidence && isOpen(evidence, column) && (column.choice?.doubt || column.choice?.isThin),
  );
  return evidence && open.length ? countFormats(workspace, snapshot, evidence, open) : undefined;
}

/** Values that failed their cast may be strays, or the sample may have held the strays. */
async function redetectFormats(workspace: Workspace, rowScan: RowScan): Promise<Snapshot | undefined> {
  const { snapshot, columns, rules } = rowScan.plan;
  const evidence = formatEvidence(snapshot);
  if (!evidence) return undefined;
  const failed = rules.flatMap(({ check, members: [[name] = ['']] }, rule) => {
    const index =
      check.kind === 'type' && rowScan.failedRows[rule] ? columns.findIndex((column) => column.name === name) : -1;
    const column = columns[index];
    return column && isOpen(evidence, column)
      ? { column, text: sql`IF(${breaksAny([rule])}, ${textColumn(index)}, NULL)` }
      : [];
  });
  if (failed.length === 0) return undefined;
  const differs = ({ choice, shape }: PlannedColumn, counts: KindCounts): boolean => {
    const { spelling, doubt } = chooseFormat(evidence, counts, shape.family);
    return doubt !== undefined || !isDeepStrictEqual(spelling, choice?.spelling);
  };
  const texts = failed.map(({ text }) => text);
  const faults = await countKindsIn(workspace, faultyRows(workspace, rowScan), texts);
  // The sample's values and all the failed ones: if even that does not outvote the format, all rows will not.
  const outvoted = failed.flatMap(({ column }, at) => {
    const sampled = kindCounts(evidence, keyOf(column));
    const failures = faults[at] ?? {};
    return differs(column, { ...sampled, ...failures }) ? column : [];
  });
  if (outvoted.length === 0) return undefined;
  const recounted = await countFormats(workspace, snapshot, evidence, outvoted);
  return outvoted.some((column) => differs(column, kindCounts(formatEvidence(recounted) ?? evidence, keyOf(column))))
    ? recounted
    : undefined;
}

/** A line that ends within quotes may go on in the next, and bytes that are not UTF-8 may be windows-1252. */
async function redetectLayout(
  workspace: Workspace,
  rowScan: RowScan,
  snapshot: TextSnapshot,
): Promise<TextSnapshot | undefined> {
  const opens = snapshot.groups.flatMap(({ layout: { table, multiLine } }) =>
    table && !multiLine ? grammarOf(table).open : [],
  );
  const isOpenLine = literal(entire([...new Set(opens), '(?!)'].join('|')));
  const suspects = Object.values(RECORD_RULES).some((rule) => rowScan.failedRows[rule])
    ? await workspace.spark.rows<{ file: string; opens: boolean; flawed: boolean }>(
        sql`SELECT file, any(malformed RLIKE ${isOpenLine}) AS opens, any(contains(malformed, ${REPLACEMENT})) AS flawed
          FROM ${faultyRows(workspace, rowScan)} WHERE malformed IS NOT NULL GROUP BY file`,
      )
    : [];
  const byFile = new Map(suspects.map((suspect) => [pathOfUri(suspect.file), suspect]));
  const misread = new Set(miscounted(snapshot, rowScan.counts));
  const mayJoin = booleanOption(snapshot.options, 'multiLine') !== false;
  const flawed = groupsWhere(
    snapshot,
    ({ isGuessed }, file) => isGuessed && byFile.get(fileKey(file))?.flawed === true,
  );
  const wider = relaid(await surveyEncodings(workspace, snapshot, flawed), (layout, file) => ({
    ...layout,
    multiLine: layout.multiLine || misread.has(file) || (mayJoin && byFile.get(fileKey(file))?.opens === true),
  }));
  if (JSON.stringify(wider.groups) === JSON.stringify(snapshot.groups)) return undefined;
  // Other records have other cells, so what was counted of all rows no longer stands.
  return { ...wider, spellings: { ...wider.spellings, settled: [] } };
}

/** The snapshot to scan again, or undefined when the row scan bears out how it was read. */
export async function redetect(workspace: Workspace, rowScan: RowScan): Promise<Snapshot | undefined> {
  const { snapshot } = rowScan.plan;
  const isTable = isText(snapshot) && snapshot.format === 'csv';
  return (isTable && (await redetectLayout(workspace, rowScan, snapshot))) || redetectFormats(workspace, rowScan);
}
