import type { Write } from './plan.js';
import type { Spark } from './spark.js';
import { list, literalPath, raw, read, type Sql, sql, type View } from './sql.js';

/** By the names given to `counted`. */
export type Counts = Record<string, number>;

type Counted = Extract<View, { kind: 'counted' }>;

const countedIn = ({ parts }: Sql): Counted[] =>
  parts.flatMap((part) => (typeof part === 'object' && part.kind === 'counted' ? [part, ...countedIn(part.rows)] : []));

/** What was written last need not come out the same again, as a topic's messages do not. The folder has it as it was. */
function rowsOf(view: Counted, { rows, format, path, mode }: Write): Sql {
  const isWhole = rows.parts.every(
    (part) => part === view || (typeof part === 'string' && /^(SELECT \* FROM )?$/.test(part)),
  );
  return isWhole && format === 'parquet' && mode === 'overwrite' && path
    ? read({ format, paths: [literalPath(path)] })
    : sql`(${view.rows})`;
}

/**
 * Adds the counts that a finished write did not return. Before 4.2 a busy driver drops them, and any version leaves
 * out those of a plan that it knows to be empty. So one that is missing says nothing, and is asked for by a query.
 */
export async function completeCounts(spark: Spark, write: Write, given: Counts): Promise<Counts> {
  const counts = { ...given };
  for (const view of countedIn(write.rows)) {
    if (view.name in counts) continue;
    const figures = [sql`count_if(${view.where})`, ...view.figures];
    const [row = {}] = await spark.rows(
      sql`SELECT * FROM (SELECT ${list(figures)} FROM ${rowsOf(view, write)}) AS figures(${list(figures.map((_, at) => raw(`n${at}`)))})`,
    );
    for (const at of figures.keys())
      if (row[`n${at}`] !== null) counts[`${view.name}${at || ''}`] = Number(row[`n${at}`]);
  }
  return counts;
}

/** For counts that are complete. There is no default, since 0 would pass faulty rows or drop a batch. */
export function countIn(counts: Counts, name: string): number {
  const count = counts[name];
  if (count === undefined || Number.isNaN(count)) throw new TypeError(`The count "${name}" was never taken.`);
  return count;
}
