import { pathOfUri } from '../../model/paths.js';
import type { Finding } from '../../model/result/result.js';
import { type Counts, countIn } from '../../spark/counts.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import { option } from '../sources/options.js';
import type { Workspace } from '../workspace.js';
import { entire, escaped, grammarOf } from './grammar.js';
import type { CsvLayout, TextSnapshot } from './layout.js';
import type { FilePart } from './lines.js';
import { joinedLines } from './multi-line.js';
import { fileFindings } from './notices.js';

export const footerRows = ({ options }: Pick<TextSnapshot, 'options'>): number =>
  Number(option(options, 'skipFooter') ?? 0);

const TOTALS = `(?:grand |sub-? ?)?totals?|sum|summe|summa|gesamt(?:summe)?|insgesamt|totaal|totale|total g[eé]n[eé]ral|suma|razem`;

/** A line that starts with a digit is neither blank nor a total, which spares most of them a regular expression. */
export const unlessFigure = (table: CsvLayout, test: Sql): Sql =>
  /\d/.test(table.sep + table.quote + (table.comment ?? ''))
    ? test
    : sql`(ascii(line) NOT BETWEEN 48 AND 57 AND ${test})`;

export const isBlank = (table: CsvLayout): Sql =>
  unlessFigure(table, sql`line RLIKE ${literal(entire(grammarOf(table, table.names.length).blank))}`);

/** Its first cell with content is a word such as `Total`, alone or before a colon. */
export function looksLikeTotal(table: CsvLayout): Sql {
  const sep = escaped(table.sep);
  const quote = table.quote ? `${escaped(table.quote)}?` : '';
  const pattern = String.raw`(?i)\A(?:${quote} *+${quote}${sep})*+ *+${quote} *+(?:${TOTALS}) *+(?::|${quote}(?:${sep}|\z))`;
  return unlessFigure(table, sql`line RLIKE ${literal(pattern)}`);
}

/** The rows with content, each with `fromEnd`, which is 1 for the last of its file. */
export const numberedFromEnd = (part: FilePart, table: CsvLayout): Sql =>
  sql`(SELECT *, row_number() OVER (PARTITION BY file ORDER BY first DESC) AS fromEnd FROM ${joinedLines(part, table)} WHERE NOT ${isBlank(table)})`;

/** A total may have a note or two below it. */
const LAST_ROWS = 3;

/** The name under which a scan counts a group's rows that look like totals. */
export const totalsIn = ([first]: number[]): string => `totals${first}_`;

/** Only files in which the row scan has met such a row are put in order, to see whether it is at their end. */
export async function findTotals(workspace: Workspace, snapshot: TextSnapshot, counts: Counts): Promise<Finding[]> {
  const skipped = footerRows(snapshot);
  const queries = snapshot.groups.flatMap(({ layout, files }) =>
    layout.table && countIn(counts, totalsIn(files))
      ? sql`SELECT file, max(fromEnd) AS n FROM ${numberedFromEnd({ workspace, snapshot, layout, files }, layout.table)}
          WHERE fromEnd BETWEEN ${literal(skipped + 1)} AND ${literal(skipped + LAST_ROWS)} AND ${looksLikeTotal(layout.table)} GROUP BY file`
      : [],
  );
  if (queries.length === 0) return [];
  const rows = await workspace.spark.rows<{ file: string; n: number }>(
    sql`SELECT * FROM (${list(queries, ' UNION ALL ')}) ORDER BY file`,
  );
  return fileFindings(
    'warning',
    rows.map(({ file, n }) => [
      pathOfUri(file),
      `ends with a row that looks like a total. source.options.skipFooter: ${n} leaves it out.`,
    ]),
  );
}
