import { isDeepStrictEqual } from 'node:util';
import { columnKey } from '../../model/contract/contract.js';
import { fileKey, pathOfUri } from '../../model/paths.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import { flag } from '../sources/options.js';
import { scan } from '../sources/pin.js';
import { isText, type Snapshot, sourceColumn, spellingsOf } from '../sources/snapshot.js';
import { breaksAny } from '../validation/mask.js';
import type { Gate, GateColumn } from '../validation/plan.js';
import { type Audit, faultyRows, textColumn } from '../validation/row-scan.js';
import type { Workspace } from '../workspace.js';
import { miscounted } from './csv.js';
import { entire, grammarOf } from './grammar.js';
import { groupsWhere, relaid, type TextSnapshot } from './layout.js';
import { REPLACEMENT } from './lines.js';
import { surveyEncodings } from './survey.js';
import { chooseSpelling, KINDS, type Spellings, type Tally, tallyOf } from './value-formats.js';

/** Detection goes by a sample, which can mislead. Here the audit, which has seen every row, corrects it. */

/** The kind of the value in the column `text`. */
export const KIND_OF_TEXT = sql`CASE ${list(
  KINDS.map(([kind, pattern]) => sql`WHEN text RLIKE ${literal(pattern)} THEN ${literal(kind)}`),
  ' ',
)} END`;

/** A tally for each of the texts. */
async function tally({ spark }: Workspace, from: Sql, texts: Sql[]): Promise<Tally[]> {
  const rows = await spark.rows<{ at: number; kind: string | null; n: bigint }>(
    sql`SELECT at, ${KIND_OF_TEXT} AS kind, count(1) AS n FROM ${from}
      LATERAL VIEW posexplode(array(${list(texts)})) AS at, text WHERE malformed IS NULL AND text IS NOT NULL GROUP BY 1, 2`,
  );
  const tallies = texts.map((): Tally => ({}));
  for (const { at, kind, n } of rows) if (kind) (tallies[at] as Tally)[kind] = Number(n);
  return tallies;
}

const keyOf = ({ source }: GateColumn): string => columnKey(source?.name ?? '');

const isOpen = ({ settled, known }: Spellings, column: GateColumn): boolean =>
  !known && column.choice !== undefined && !settled.includes(keyOf(column));

/** The snapshot with these columns tallied over all rows. */
async function settle(
  workspace: Workspace,
  snapshot: Snapshot,
  spellings: Spellings,
  columns: GateColumn[],
): Promise<Snapshot> {
  const texts = columns.map(({ source }) => sourceColumn(source?.index ?? 0));
  const counted = await tally(workspace, scan(workspace, snapshot), texts);
  const keys = columns.map(keyOf);
  const tallies = { ...spellings.tallies, ...Object.fromEntries(keys.map((key, at) => [key, counted[at] ?? {}])) };
  return { ...snapshot, spellings: { ...spellings, tallies, settled: [...spellings.settled, ...keys] } } as Snapshot;
}

/** Before an audit: looks at all rows of the columns that the sample left in doubt. Undefined when there are none. */
export async function settleDoubts(workspace: Workspace, { snapshot, columns }: Gate): Promise<Snapshot | undefined> {
  const spellings = spellingsOf(snapshot);
  const open = columns.filter(
    (column) => spellings && isOpen(spellings, column) && (column.choice?.doubt || column.choice?.isThin),
  );
  return spellings && open.length ? settle(workspace, snapshot, spellings, open) : undefined;
}

/** Values that failed their cast may be strays, or the sample may have held the strays. */
async function respelled(workspace: Workspace, audit: Audit): Promise<Snapshot | undefined> {
  const { snapshot, columns, rules } = audit.gate;
  const spellings = spellingsOf(snapshot);
  if (!spellings) return undefined;
  const failed = rules.flatMap(({ check, members: [[name] = ['']] }, rule) => {
    const index =
      check.kind === 'type' && audit.failedRows[rule] ? columns.findIndex((column) => column.name === name) : -1;
    const column = columns[index];
    return column && isOpen(spellings, column)
      ? { column, text: sql`IF(${breaksAny([rule])}, ${textColumn(index)}, NULL)` }
      : [];
  });
  if (failed.length === 0) return undefined;
  const differs = ({ choice, shape }: GateColumn, counts: Tally): boolean => {
    const { spelling, doubt } = chooseSpelling(spellings, counts, shape.family);
    return doubt !== undefined || !isDeepStrictEqual(spelling, choice?.spelling);
  };
  const faults = await tally(
    workspace,
    faultyRows(workspace, audit),
    failed.map(({ text }) => text),
  );
  // The sample's values and all the failed ones: if even that does not outvote the spelling, all rows will not.
  const outvoted = failed.flatMap(({ column }, at) => {
    const sampled = tallyOf(spellings, keyOf(column));
    const failures = faults[at] ?? {};
    return differs(column, { ...sampled, ...failures }) ? column : [];
  });
  if (outvoted.length === 0) return undefined;
  const settled = await settle(workspace, snapshot, spellings, outvoted);
  return outvoted.some((column) => differs(column, tallyOf(spellingsOf(settled) ?? spellings, keyOf(column))))
    ? settled
    : undefined;
}

/** A line that ends within quotes may go on in the next, and bytes that are not UTF-8 may be windows-1252. */
async function relayout(workspace: Workspace, audit: Audit, snapshot: TextSnapshot): Promise<TextSnapshot | undefined> {
  const opens = snapshot.groups.flatMap(({ layout: { table, multiLine } }) =>
    table && !multiLine ? grammarOf(table).open : [],
  );
  const isOpenLine = literal(entire([...new Set(opens), '(?!)'].join('|')));
  const suspects = audit.failedRows.slice(0, 2).some(Boolean)
    ? await workspace.spark.rows<{ file: string; opens: boolean; flawed: boolean }>(
        sql`SELECT file, any(malformed RLIKE ${isOpenLine}) AS opens, any(contains(malformed, ${REPLACEMENT})) AS flawed
          FROM ${faultyRows(workspace, audit)} WHERE malformed IS NOT NULL GROUP BY file`,
      )
    : [];
  const byFile = new Map(suspects.map((suspect) => [pathOfUri(suspect.file), suspect]));
  const misread = new Set(miscounted(snapshot, audit.counts));
  const mayJoin = flag(snapshot.options, 'multiLine') !== false;
  const flawed = groupsWhere(
    snapshot,
    ({ isGuessed }, file) => isGuessed && byFile.get(fileKey(file))?.flawed === true,
  );
  const wider = relaid(await surveyEncodings(workspace, snapshot, flawed), (layout, file) => ({
    ...layout,
    multiLine: layout.multiLine || misread.has(file) || (mayJoin && byFile.get(fileKey(file))?.opens === true),
  }));
  if (JSON.stringify(wider.groups) === JSON.stringify(snapshot.groups)) return undefined;
  return { ...wider, spellings: { ...wider.spellings, settled: [] } };
}

/** The snapshot to audit again, or undefined when the audit bears out how it was read. */
export async function reconsider(workspace: Workspace, audit: Audit): Promise<Snapshot | undefined> {
  const { snapshot } = audit.gate;
  const isTable = isText(snapshot) && snapshot.format === 'csv';
  return (isTable && (await relayout(workspace, audit, snapshot))) || respelled(workspace, audit);
}
