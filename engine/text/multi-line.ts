import { literal, type Sql, sql } from '../../spark/sql.js';
import { booleanOption } from '../sources/options.js';
import { entire, grammarOf } from './grammar.js';
import type { CsvLayout } from './layout.js';
import { exactLines, type FilePart } from './lines.js';

/** Keeps a stray quote from gathering a whole file in memory. */
const MOST_LINES = 100_000;

const SO_FAR = sql`(PARTITION BY file ORDER BY n ROWS UNBOUNDED PRECEDING)`;

/**
 * The records below the header of each file, with line breaks within quotes kept. Where a quote never closes, each of
 * the lines stands alone, so that only the broken one is rejected.
 *
 * A line either sets whether its end is within quotes, or keeps that from the line before, or flips it. So the state
 * after any line is the last one that was set, plus the flips since.
 */
export function joinedLines(part: FilePart, table: CsvLayout): Sql {
  const { open, record } = grammarOf(table);
  const quote = literal(table.quote);
  const joins = table.quote && booleanOption(part.snapshot.options, 'multiLine') !== false;
  const is = (text: Sql, pattern: string): Sql =>
    sql`(contains(line, ${quote}) AND ${text} RLIKE ${literal(entire(pattern))})`;
  const within = sql`concat(${quote}, line)`;
  const numbered = sql`SELECT *, row_number() OVER (PARTITION BY file ORDER BY place) AS n FROM ${exactLines(part)}`;
  const classed = sql`SELECT *, ${joins ? is(sql`line`, open) : sql`false`} AS opens, ${is(within, record)} AS closes,
    NOT contains(line, ${quote}) OR ${is(within, open)} AS stays FROM (${numbered}) WHERE n > ${literal(table.above.lines)}`;
  const flipped = sql`SELECT *, count_if(opens AND closes) OVER ${SO_FAR} AS flips FROM (${classed})`;
  const set = sql`IF(opens = (stays OR (opens AND NOT closes)), int(opens) + flips, NULL)`;
  const stated = sql`SELECT *, (coalesce(last(${set}, true) OVER ${SO_FAR}, 0) + flips) % 2 = 1 AS inside FROM (${flipped})`;
  const linked = sql`SELECT *, lag(inside, 1, false) OVER (PARTITION BY file ORDER BY n) AND (stays OR closes) AS continues FROM (${stated})`;
  const started = sql`SELECT *, max(IF(continues, NULL, n)) OVER ${SO_FAR} AS start FROM (${linked})`;
  const keyed = sql`SELECT *, IF(min(IF(inside, NULL, n - start)) OVER (PARTITION BY file, start) < ${literal(MOST_LINES)}, start, n) AS first FROM (${started})`;
  const joined = sql`SELECT file, first, any_value(folders) AS folders, any(flawed) AS flawed, max_by(ending, n) AS ending,
    array_join(sort_array(collect_list(struct(n, concat(line, ending) AS text))).text, '') AS text FROM (${keyed}) GROUP BY file, first`;
  return sql`(SELECT left(text, length(text) - length(ending)) AS line, flawed, file, folders, first FROM (${joined}) SORT BY file, first)`;
}
