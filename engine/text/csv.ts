import { columnKey } from '../../model/contract/contract.js';
import { type Counts, countIn } from '../../spark/counts.js';
import { counted, list, literal, type Sql, sql } from '../../spark/sql.js';
import type { PinnedFile } from '../sources/snapshot.js';
import { footerRows, isBlank, looksLikeTotal, numberedFromEnd, totalsIn } from './footer.js';
import { entire, grammarOf } from './grammar.js';
import type { CsvLayout, Dialect, TextSnapshot } from './layout.js';
import { type FilePart, lines } from './lines.js';
import { joinedLines } from './multi-line.js';
import { isSameHeader, looksLikeHeader } from './repeated-headers.js';
import type { ParsedRecords } from './scan.js';

/**
 * Spark tells no line's number without a shuffle, so titles and headers are dropped by their text. Counting them
 * shows whether that took a row that reads the same.
 */
function belowHeader(part: FilePart, table: CsvLayout, counts: boolean): Sql {
  const { headings } = part.snapshot;
  const isHeading = headings.length ? sql`line IN (${list(headings.map(literal))})` : sql`false`;
  const rows = counts ? countTotals(part, table, lines(part), [sql`count_if(${isHeading})`]) : lines(part);
  return sql`(SELECT * FROM ${rows} WHERE NOT ${isHeading} AND NOT ${isBlank(table)})`;
}

const countTotals = ({ files }: FilePart, table: CsvLayout, rows: Sql, figures: Sql[] = []): Sql =>
  counted(totalsIn(files), sql`SELECT * FROM ${rows}`, looksLikeTotal(table), figures);

/** The slower way, which knows where in its file each row is. */
function inOrder(part: FilePart, table: CsvLayout, counts: boolean): Sql {
  const footer = footerRows(part.snapshot);
  const rows = footer
    ? sql`(SELECT * FROM ${numberedFromEnd(part, table)} WHERE fromEnd > ${literal(footer)} SORT BY file, first)`
    : sql`(SELECT * FROM ${joinedLines(part, table)} WHERE NOT ${isBlank(table)})`;
  return counts ? countTotals(part, table, rows) : rows;
}

/** The files from which a scan with these counts may have dropped other lines than their headings. */
export const miscounted = ({ groups, files: all }: TextSnapshot, counts: Counts): PinnedFile[] =>
  groups.flatMap(({ layout: { multiLine, table }, files }) =>
    table && !multiLine && countIn(counts, `${totalsIn(files)}1`) !== table.above.headings * files.length
      ? files.flatMap((index) => all[index] ?? [])
      : [],
  );

/** NULL for a line with a broken quote. */
export function cellsOf(table: Dialect): Sql {
  const grammar = grammarOf(table);
  const sep = literal(table.sep);
  const quote = literal(table.quote);
  const unquoted =
    table.escape === table.quote
      ? sql`replace(substring(cell, 2), ${literal(table.quote.repeat(2))}, ${quote})`
      : sql`regexp_replace(substring(cell, 2), ${literal(grammar.escape)}, '$1$2')`;
  const hasQuote = (test: Sql): Sql => (table.quote ? test : sql`false`);
  const each = sql`IF(${hasQuote(sql`startswith(cell, ${quote})`)}, ${unquoted}, ${table.ignoreTrailingWhiteSpace ? sql`rtrim(cell)` : sql`cell`})`;
  const parsed = sql`IF(line RLIKE ${literal(entire(grammar.record))},
    transform(regexp_extract_all(concat(line, ${sep}), ${literal(`\\G${grammar.cell}`)}, 1), cell -> ${each}), NULL)`;
  if (table.ignoreLeadingWhiteSpace || table.ignoreTrailingWhiteSpace) return parsed;
  // Java splits without a regular expression at one character, which may stand after a backslash.
  const split = sql`split(line, ${literal(table.sep.replace(/[^\w]/g, '\\$&'))})`;
  return sql`IF(${hasQuote(sql`contains(line, ${quote})`)}, ${parsed}, ${split})`;
}

export function parseTable(part: FilePart, table: CsvLayout, counts: boolean): ParsedRecords {
  const width = literal(table.names.length);
  const { snapshot, layout } = part;
  const cells = sql`(SELECT *, ${cellsOf(table)} AS cells FROM ${(layout.multiLine ? inOrder : belowHeader)(part, table, counts)})`;
  const isWhole = table.isPadded
    ? sql`size(cells) >= ${width} AND trim(array_join(slice(cells, ${width} + 1, size(cells)), '')) = ''`
    : sql`size(cells) = ${width}`;
  const places = new Map(table.names.map((name, at) => [columnKey(name), at]));
  return {
    // A filter would have Spark cut each line twice. So a header is malformed at first, which `redetect` then corrects.
    rows: layout.multiLine ? sql`(SELECT * FROM ${cells} WHERE NOT ${isSameHeader(snapshot, table)})` : cells,
    isSound: sql`${isWhole} AND NOT ${looksLikeHeader(snapshot, table)}`,
    cellOf({ name }) {
      const at = places.get(columnKey(name));
      return at === undefined ? sql`CAST(NULL AS string)` : sql`get(cells, ${literal(at)})`;
    },
  };
}
