import type { PinnedFile } from '../../engine/sources/snapshot.js';
import { decode, isWide } from '../../engine/text/encoding.js';
import { entire, grammarOf } from '../../engine/text/grammar.js';
import type { Head } from '../../engine/text/heads.js';
import { jsonRecords, spansLines } from '../../engine/text/json.js';
import { type Dialect, type Layout, type TextSnapshot, Unreadable } from '../../engine/text/layout.js';
import { type FilePart, pieces } from '../../engine/text/lines.js';
import { joinedLines } from '../../engine/text/multi-line.js';
import { surveyDocuments, surveyEncodings } from '../../engine/text/survey.js';
import type { Workspace } from '../../engine/workspace.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import type { Reader } from '../model/dischema.js';

/** A file's records as text: `line`, `flawed`, and `n`, which counts from 1 in the file's order. */
export type Records = Sql;

function partOf(workspace: Workspace, file: PinnedFile, layout: Layout): FilePart {
  const group = { layout, files: [0] };
  const nothing = { options: {}, columns: [], folders: [], headings: [], keys: [], notices: [] };
  const spellings = { tallies: {}, settled: [] };
  const snapshot: TextSnapshot = { ...nothing, format: 'json', files: [file], groups: [group], spellings };
  return { ...group, workspace, snapshot };
}

async function detectEncoding(part: FilePart): Promise<FilePart> {
  if (!part.layout.isGuessed) return part;
  const snapshot = await surveyEncodings(part.workspace, part.snapshot, [part]);
  return { ...part, snapshot, layout: { ...(snapshot.groups[0]?.layout as Layout), isGuessed: false } };
}

/** Rows that come from one task, and so are in order. */
const inOrder = (rows: Sql): Records =>
  sql`(SELECT line, flawed, row_number() OVER (ORDER BY id) AS n
    FROM (SELECT *, monotonically_increasing_id() AS id FROM ${rows} WHERE trim(line) != ''))`;

/** Counting the lines of each block of the file spares the shuffle that numbering them would take. */
async function numberLines(part: FilePart, isWhole: Sql): Promise<Records | undefined> {
  const lines = sql`(SELECT text AS line, flawed, block, monotonically_increasing_id() AS id FROM ${pieces(part, 'lines')} WHERE trim(text) != '')`;
  const blocks = await part.workspace.spark.rows<
    Record<'block' | 'first' | 'size', bigint> & Record<'flawed' | 'isWhole', boolean>
  >(
    sql`SELECT block, min(id) AS first, count(1) AS size, any(flawed) AS flawed, every(${isWhole}) AS isWhole FROM ${lines} GROUP BY block`,
  );
  if (blocks.some(({ isWhole }) => !isWhole)) return undefined;
  if (part.layout.isGuessed && blocks.some(({ flawed }) => flawed))
    return numberLines(await detectEncoding(part), isWhole);
  let count = 0n;
  const shifts = blocks
    .sort((a, b) => Number(a.block - b.block))
    .map(({ block, first, size }) => {
      count += size;
      return `"${block}":${count - size - first + 1n}`;
    });
  const shift = sql`from_json(${literal(`{${shifts}}`)}, 'map<string, bigint>')[string(block)]`;
  return sql`(SELECT line, flawed, id + ${shift} AS n FROM ${lines})`;
}

export async function readCsvRecords(workspace: Workspace, head: Head, reader: Reader & Dialect): Promise<Records> {
  const { text: _text, ...encoding } = decode(head, reader.encoding);
  const part = partOf(workspace, head.file, { ...encoding, multiLine: false });
  const isWhole = sql`NOT contains(line, ${literal(reader.quote)}) OR line RLIKE ${literal(entire(grammarOf(reader).record))}`;
  const table = { ...reader, skipRows: 0, above: { lines: 0, headings: 0 }, names: [], isPadded: false };
  return (
    (isWide(encoding.encoding) ? undefined : await numberLines(part, isWhole)) ??
    inOrder(joinedLines(await detectEncoding(part), table))
  );
}

/** Throws `Unreadable` for a document that is cut short. */
export async function readDocumentRecords(
  workspace: Workspace,
  head: Head,
  isLines: boolean,
  given?: string,
): Promise<Records> {
  const { text, ...encoding } = decode(head, given);
  if (!isLines && !/^\s*[[{]/.test(text)) throw new Unreadable('is not JSON.');
  const multiLine = spansLines(text, isLines);
  const guessed = partOf(workspace, head.file, { ...encoding, multiLine });
  if (!multiLine && !isWide(encoding.encoding)) return (await numberLines(guessed, sql`true`)) as Records;
  const part = head.isCut ? await detectEncoding(guessed) : guessed;
  if ((await surveyDocuments(workspace, part.snapshot)).length)
    throw new Unreadable(
      'is not complete JSON: a bracket or quote never closes, or there is text outside its brackets.',
    );
  return inOrder(jsonRecords(part));
}

export const isAnyOf = (value: Sql, texts: readonly string[]): Sql =>
  texts.length ? sql`${value} IN (${list(texts.map(literal))})` : sql`false`;
