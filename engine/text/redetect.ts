import { fileKey, pathOfUri } from '../../model/paths.js';
import { quote } from '../../model/text.js';
import { list, literal, sql } from '../../spark/sql.js';
import { booleanOption } from '../sources/options.js';
import { isText, type Snapshot } from '../sources/snapshot.js';
import { RECORD_RULES } from '../validation/plan.js';
import { faultyRows, type RowScan } from '../validation/row-scan.js';
import type { Workspace } from '../workspace.js';
import { cellsOf, miscounted } from './csv.js';
import { entire, grammarOf } from './grammar.js';
import { groupsWhere, relaid, type TextSnapshot } from './layout.js';
import { REPLACEMENT } from './lines.js';
import { fileFindings } from './notices.js';
import { redetectFormats } from './recount.js';
import { isSameHeader, looksLikeHeader } from './repeated-headers.js';
import { surveyEncodings } from './survey.js';

/**
 * Detection goes by a sample, which can mislead. Here the row scan, which has seen every row, corrects it, and `validate`
 * starts over with the corrected snapshot. That ends because every correction is one-way: a file turns multi-line or
 * changes its encoding once, and between two such changes a column's formats are counted once. Keep new ones so.
 */

/** More passes than those corrections can take. */
export const mostPasses = (snapshot: Snapshot): number =>
  (2 * (isText(snapshot) ? snapshot.files.length : 0) + 2) * (snapshot.columns.length + 2);

/** For each file, a malformed record that is a header with other columns, or else an empty text if one is the same header. */
async function findHeaders(
  workspace: Workspace,
  rowScan: RowScan,
  snapshot: TextSnapshot,
  suspects: { file: string }[],
): Promise<Map<string, string>> {
  const uris = new Map(suspects.map(({ file }) => [pathOfUri(file), literal(file)]));
  const queries = groupsWhere(snapshot, (_, file) => uris.has(fileKey(file))).flatMap(
    ({ layout: { table }, files }) => {
      const own = files.flatMap((at) => uris.get(fileKey(snapshot.files[at] ?? { path: '' })) ?? []);
      const lines = sql`SELECT file, malformed AS line FROM ${faultyRows(workspace, rowScan)} WHERE malformed IS NOT NULL AND file IN (${list(own)})`;
      return table
        ? sql`SELECT file, max(IF(${isSameHeader(snapshot, table)}, '', line)) AS line FROM (SELECT *, ${cellsOf(table)} AS cells FROM (${lines}))
          WHERE ${looksLikeHeader(snapshot, table)} GROUP BY file`
        : [];
    },
  );
  const rows = queries.length
    ? await workspace.spark.rows<{ file: string; line: string }>(list(queries, ' UNION ALL '))
    : [];
  return new Map(rows.map(({ file, line }) => [pathOfUri(file), line]));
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
  const headers = await findHeaders(workspace, rowScan, snapshot, suspects);
  const misread = new Set([
    ...miscounted(snapshot, rowScan.counts),
    ...snapshot.files.filter((file) => headers.get(fileKey(file)) === ''),
  ]);
  const mayJoin = booleanOption(snapshot.options, 'multiLine') !== false;
  const flawed = groupsWhere(
    snapshot,
    ({ isGuessed }, file) => isGuessed && byFile.get(fileKey(file))?.flawed === true,
  );
  const wider = relaid(await surveyEncodings(workspace, snapshot, flawed), (layout, file) => ({
    ...layout,
    multiLine: layout.multiLine || misread.has(file) || (mayJoin && byFile.get(fileKey(file))?.opens === true),
  }));
  // A line within quotes is no header, so this waits until the records are what they will stay.
  if (JSON.stringify(wider.groups) === JSON.stringify(snapshot.groups)) {
    const said = [...headers]
      .sort()
      .flatMap(([file, line]): [string, string][] =>
        line
          ? [
              [
                file,
                `has a second header with other columns: ${quote(line)}. Split the file there. If that is a row, set source.options.header to false.`,
              ],
            ]
          : [],
      );
    return said.length ? { ...snapshot, notices: fileFindings('error', said) } : undefined;
  }
  // Other records have other cells, so what was counted of all rows no longer stands.
  return { ...wider, spellings: { ...wider.spellings, settled: [], choices: [] } };
}

/** The snapshot to scan again, or undefined when the row scan bears out how it was read. */
export async function redetect(workspace: Workspace, rowScan: RowScan): Promise<Snapshot | undefined> {
  const { snapshot } = rowScan.plan;
  const isTable = isText(snapshot) && snapshot.format === 'csv';
  return (isTable && (await redetectLayout(workspace, rowScan, snapshot))) || redetectFormats(workspace, rowScan);
}
